import { useEffect, useRef, type ReactNode } from 'react';
import type { Branch } from '#browser-client';
import type { HeldAttempt, Outcome } from '#protocol';
import { useKernel } from '../../data/context.js';
import { useAction, usePages, useQuery, type Action } from '../../data/query.js';
import { count } from '../../format.js';
import { Button, Facts, Pager } from '../../parts/controls.js';
import { Empty, Failure, Loaded, Notice } from '../../parts/states.js';
import { Principal, Text, Time } from '../../parts/text.js';
import { Verdict } from '../../parts/verdict.js';
import { href, refine } from '../../route.js';
import { AttemptContent } from '../attempt/content.js';
import type { TabProps } from './tab.js';

const PAGE = 25;

type Decision = Outcome | 'dismissed';

function Decided({ decision: { data, error } }: { decision: Action<Decision> }): ReactNode {
  if (data === undefined) return <Failure error={error} />;
  if (data === 'dismissed') return <Notice tone="good">Dismissed. Nothing changed.</Notice>;
  return <Verdict outcome={data} done="Approved and committed" />;
}

interface HeldProps {
  branch: Branch;
  id: string;
  busy: boolean;
  decide: (work: () => Promise<Decision>) => void;
}

function Held({ branch, id, busy, decide }: HeldProps): ReactNode {
  const { client } = useKernel();
  const query = useQuery([id], () => branch.quarantine.show(id, { limit: 1 }));
  return (
    <section className="card detail" aria-label="Held change">
      <Loaded query={query}>
        {(attempt) => {
          const {
            author,
            note,
            waiting,
            outcome: { receipt },
          } = attempt;
          const isOwn = author === client.key;
          return (
            <>
              <header>
                <h2>{note ? <Text>{note}</Text> : 'A change without a note'}</h2>
                <a href={href('attempt', { branch: branch.name, id })}>Receipt</a>
              </header>
              <Facts
                of={{
                  Author: <Principal did={author} />,
                  'Held by the rule': 'ruling' in receipt && (
                    <Text>{receipt.ruling?.rule ?? 'The default'}</Text>
                  ),
                  Since: <Time at={receipt.issuedAt} />,
                }}
              />
              <AttemptContent branch={branch} attempt={attempt} />
              <footer>
                {waiting && (
                  <>
                    <Button
                      kind="primary"
                      off={busy || isOwn}
                      onPress={() => decide(() => branch.quarantine.approve(id))}
                    >
                      Approve
                    </Button>
                    <Button
                      off={busy}
                      onPress={() => decide(() => branch.quarantine.dismiss(id).then(() => 'dismissed'))}
                    >
                      Dismiss
                    </Button>
                  </>
                )}
                <span className="dim">
                  {!waiting
                    ? 'This change no longer waits for review.'
                    : isOwn
                      ? 'You wrote this change, so another key must approve it.'
                      : 'An approval commits exactly this, and only if these records have not changed since.'}
                </span>
              </footer>
            </>
          );
        }}
      </Loaded>
    </section>
  );
}

export function Review({ branch, params }: TabProps): ReactNode {
  const decision = useAction<Decision>();
  const result = useRef<HTMLDivElement>(null);
  const pages = usePages<HeldAttempt, number>([], {
    size: PAGE,
    cursorOf: ({ revision }) => revision,
    load: (after, limit) => branch.quarantine.list({ after, limit }),
  });
  // Once shown, a change stays: another reviewer's decision must not slide the next one under the button.
  const selected = params.id;
  const first = pages.data?.[0]?.id;
  useEffect(() => {
    if (selected === undefined && first !== undefined) refine('review', params.branch, { id: first });
  }, [selected, first, params.branch]);

  function decide(work: () => Promise<Decision>): void {
    decision.run(async () => {
      const decided = await work();
      result.current?.focus();
      return decided;
    });
  }
  return (
    <>
      <div ref={result} tabIndex={-1}>
        <Decided decision={decision} />
      </div>
      <div className={selected === undefined ? undefined : 'split narrow-list'}>
        <div>
          <div className="card">
            <Loaded query={pages}>
              {(held) =>
                held.length === 0 ? (
                  <Empty title="Nothing waits for review">
                    A change appears here when the branch's policy holds it.
                  </Empty>
                ) : (
                  <ul className="choices stacked" aria-label="Waiting for review">
                    {held.map(({ id, note, paths, author, changed, time }) => (
                      <li key={id}>
                        <a href={href('review', { branch: branch.name, id })} aria-current={id === selected}>
                          <Text>{note ?? paths[0] ?? 'No records'}</Text>
                          <span className="dim">
                            <Principal did={author} /> · {count(changed, 'record')} · <Time at={time} />
                          </span>
                        </a>
                      </li>
                    ))}
                  </ul>
                )
              }
            </Loaded>
          </div>
          <Pager of={pages} />
        </div>
        {selected !== undefined && (
          <Held key={selected} branch={branch} id={selected} busy={decision.busy} decide={decide} />
        )}
      </div>
    </>
  );
}
