import type { ReactNode } from 'react';
import type { Branch } from '#browser-client';
import { explainReason, isJsonObject, type Attempt } from '#protocol';
import { useQuery } from '../../data/query.js';
import { Card, Facts } from '../../parts/controls.js';
import { Loaded } from '../../parts/states.js';
import { Advice, Badge, JsonView, Principal, Text, Time, TONES } from '../../parts/text.js';
import { href } from '../../route.js';
import type { TabProps } from '../branch/tab.js';
import { AttemptContent } from './content.js';
import { Evidence } from './evidence.js';
import { Stages } from './stages.js';
import { Verification } from './verification.js';

function Ending({ attempt: { outcome, review } }: { attempt: Attempt }): ReactNode {
  if (!review) return 'It has since been approved or dismissed.';
  return (
    <>
      {review.type} by <Principal did={review.by} />
      {review.type === 'Approved' && (
        <>
          {', as '}
          <a href={href('attempt', { branch: outcome.receipt.branch, id: review.id })}>head {review.seq}</a>
        </>
      )}
      .
    </>
  );
}

function Summary({ attempt }: { attempt: Attempt }): ReactNode {
  const { outcome, author, note, link, waiting } = attempt;
  const { id, disposition, receipt } = outcome;
  const { branch, principal } = receipt;
  const why = outcome.reason && explainReason(outcome.reason);
  return (
    <section className={`card summary ${TONES[disposition]}`} aria-label="Outcome">
      <header>
        <h2>
          <Badge tone={TONES[disposition]}>{disposition}</Badge>{' '}
          {disposition === 'Commit'
            ? `Every check passed, and this became head ${outcome.head.seq}.`
            : why?.meaning}
        </h2>
        {waiting && <a href={href('review', { branch, id })}>Review it</a>}
        {disposition === 'Commit' && (
          <a href={href('records', { branch, at: outcome.head.seq })}>Records at this head</a>
        )}
      </header>
      {disposition !== 'Commit' && why && (
        <p>
          <Text>{outcome.detail}</Text>
          <br />
          <span className="dim">
            {disposition === 'Quarantine' && !waiting ? (
              <Ending attempt={attempt} />
            ) : (
              <Advice>{why.remedy}</Advice>
            )}
          </span>
        </p>
      )}
      <Facts
        of={{
          Note: note && <Text>{note}</Text>,
          Author: <Principal did={author} />,
          'Approved by': principal !== author && <Principal did={principal} />,
          Kind: receipt.proposal?.kind,
          Reason: outcome.reason,
          Decided: <Time at={receipt.issuedAt} />,
          Follows: link && <a href={href('attempt', { branch, id: link.attempt })}>an earlier attempt</a>,
          Id: <span className="mono">{id}</span>,
        }}
      />
    </section>
  );
}

function Content({ branch, attempt }: { branch: Branch; attempt: Attempt }): ReactNode {
  const { outcome, transition } = attempt;
  if (outcome.disposition === 'Commit' || outcome.disposition === 'Quarantine')
    return (
      <Card title={outcome.disposition === 'Commit' ? 'Changes' : 'Held changes'}>
        <AttemptContent branch={branch} attempt={attempt} />
      </Card>
    );
  if (!isJsonObject(transition)) return null;
  const asked = (['operations', 'schemas', 'authority', 'requirements', 'reference'] as const)
    .map((field) => [field, transition[field]] as const)
    .filter(([, value]) => value !== undefined && !(Array.isArray(value) && value.length === 0));
  return (
    <Card title="What it asked for">
      <JsonView value={Object.fromEntries(asked)} />
    </Card>
  );
}

export function AttemptPage({ branch, params: { id = '' } }: TabProps): ReactNode {
  const query = useQuery([id], () => branch.attempt(id, { limit: 1 }));
  return (
    <Loaded key={id} query={query}>
      {(attempt) => (
        <>
          <Summary attempt={attempt} />
          <Card title="Stages">
            <Stages receipt={attempt.outcome.receipt} />
          </Card>
          <div className="columns">
            <div>
              <Content branch={branch} attempt={attempt} />
              <Card title="Evidence">
                <Evidence attempt={attempt} />
              </Card>
            </div>
            <div>
              <Verification attempt={attempt} />
              <Card title="As signed">
                <details>
                  <summary>Receipt</summary>
                  <JsonView value={attempt.outcome.receipt} />
                </details>
                {attempt.transition !== undefined && (
                  <details>
                    <summary>Proposal</summary>
                    <JsonView value={attempt.transition} />
                  </details>
                )}
              </Card>
            </div>
          </div>
        </>
      )}
    </Loaded>
  );
}
