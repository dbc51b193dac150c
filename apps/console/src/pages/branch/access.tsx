import type { ReactNode } from 'react';
import type { BranchInfo, BranchRules } from '#protocol';
import { useQuery } from '../../data/query.js';
import { Card, Facts, Table } from '../../parts/controls.js';
import { GrantsTable, PolicyTable } from '../../parts/rules.js';
import { Loaded } from '../../parts/states.js';
import { Badge, Digest, JsonView, Principal, Text, Time } from '../../parts/text.js';
import type { TabProps } from './tab.js';

const STEPS = ['Prepared', 'SourceFenced', 'TargetActive'] as const;
const STEP_NAMES = {
  Prepared: 'Prepared',
  SourceFenced: 'Old writer fenced',
  TargetActive: 'New writer active',
};

function Handoff({ info: { handoff, writer, epoch } }: { info: BranchInfo }): ReactNode {
  if (!handoff)
    return (
      <p>
        None is under way. {writer && <Principal did={writer} />} writes in epoch {epoch}. Start one with{' '}
        <code>ck handoff run</code>.
      </p>
    );
  const reached = STEPS.findIndex((step) => step === handoff.state);
  return (
    <>
      <ol className="strip">
        {STEPS.map((step, index) => (
          <li
            key={step}
            className={index <= reached ? 'Pass' : 'NE'}
            aria-current={index === reached ? 'step' : undefined}
          >
            {STEP_NAMES[step]}
          </li>
        ))}
      </ol>
      <Facts
        of={{
          From: <Principal did={handoff.sourceWriter} />,
          To: <Principal did={handoff.target} />,
          'At head': handoff.sourceHead.seq,
          'Reserved epoch': handoff.reservedEpoch,
          'Last step': (
            <>
              {handoff.action}, <Time at={handoff.time} />
            </>
          ),
          Reason: handoff.reason && <Text>{handoff.reason}</Text>,
        }}
      />
      <p className="dim">
        <code>ck handoff run</code> goes on from here.{' '}
        {handoff.state === 'Prepared' ? (
          <>
            <code>ck handoff abort</code> ends it.
          </>
        ) : (
          <>
            <code>ck handoff retarget</code> gives it another target.
          </>
        )}
      </p>
    </>
  );
}

function Standing({ rules: { delegates, revoked } }: { rules: BranchRules }): ReactNode {
  const rows = [
    ...delegates.map((did) => ({
      key: `delegate ${did}`,
      cells: [<Principal did={did} />, 'May act for the writer'],
    })),
    ...revoked.map(({ principal, permanent }) => ({
      key: principal,
      cells: [
        <Principal did={principal} />,
        <Badge tone="bad">{permanent ? 'Revoked for good' : 'Revoked'}</Badge>,
      ],
    })),
  ];
  if (rows.length === 0) return <p>Only the writer and admins may propose, and no key is revoked.</p>;
  return <Table columns={['Key', 'Standing']} rows={rows} />;
}

export function Access({ branch, info }: TabProps): ReactNode {
  const rules = useQuery([], () => branch.rules());
  const schemas = useQuery([], () => branch.schemas()).data?.filter(({ schema }) => schema !== true) ?? [];
  return (
    <>
      <Card title="Handoff">
        <Handoff info={info} />
      </Card>
      <Loaded query={rules}>
        {(data) => (
          <>
            <Card title="Grants">
              <GrantsTable grants={data.grants} />
            </Card>
            <Card title="Policy" aside={<span className="dim">The first rule that applies decides</span>}>
              <PolicyTable policy={data.policy} />
            </Card>
            <Card title="Delegates and revoked keys">
              <Standing rules={data} />
            </Card>
          </>
        )}
      </Loaded>
      {schemas.length > 0 && (
        <Card title="Schemas">
          {schemas.map(({ component, schema, digest }) => (
            <details key={component}>
              <summary>
                <Text mono>{component}</Text> <Digest of={digest} />
              </summary>
              <JsonView value={schema} />
            </details>
          ))}
        </Card>
      )}
    </>
  );
}
