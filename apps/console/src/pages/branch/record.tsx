import type { ReactNode } from 'react';
import type { Branch } from '#browser-client';
import type { LogEntry } from '#protocol';
import { useQuery } from '../../data/query.js';
import { Empty, Loaded } from '../../parts/states.js';
import { JsonView, Principal, Text, Time } from '../../parts/text.js';
import { href } from '../../route.js';

const SHOWN = 5;
const LOOKED_AT = 50;

interface RecordProps {
  branch: Branch;
  path: string;
  at: number | undefined;
}

/** The log also holds commits that changed only records below this path. A record sorts before those. */
async function changesOf({ branch, path, at }: RecordProps): Promise<LogEntry[]> {
  const found: LogEntry[] = [];
  for (let before = at === undefined ? undefined : at + 1; ;) {
    const page = await branch.log({ path, before, limit: LOOKED_AT });
    found.push(...page.filter(({ paths }) => paths.includes(path)));
    if (found.length > 0 || page.length < LOOKED_AT) return found.slice(0, SHOWN);
    before = page.at(-1)?.head.seq;
  }
}

export function RecordPanel(props: RecordProps): ReactNode {
  const { branch, path, at } = props;
  const fixed = at !== undefined;
  const record = useQuery([path, at], async () => ({ value: await branch.get<unknown>(path, { at }) }), {
    fixed,
  });
  const changes = useQuery([path, at], () => changesOf(props), { fixed });
  return (
    <section className="card detail" aria-label="Record">
      <header>
        <h2>
          <Text mono>{path}</Text>
        </h2>
        <a href={href('history', { branch: branch.name, path, at })}>History</a>
      </header>
      <Loaded query={record}>
        {({ value }) =>
          value === undefined ? (
            <Empty title="There is no such record at this head" />
          ) : (
            <JsonView value={value} />
          )
        }
      </Loaded>
      {!record.error && (
        <Loaded query={changes}>
          {(entries) => (
            <ol className="items">
              {entries.map(({ id, head, author, reviewer, time, note }, index) => (
                <li key={id} className={index > 0 ? 'dim' : undefined}>
                  {index === 0 ? 'Last changed by' : 'Before that, by'} <Principal did={author} /> in{' '}
                  <a href={href('attempt', { branch: branch.name, id })}>commit {head.seq}</a>,{' '}
                  <Time at={time} />
                  {reviewer && (
                    <>
                      , approved by <Principal did={reviewer} />
                    </>
                  )}
                  {note && (
                    <div className="dim">
                      <Text>{note}</Text>
                    </div>
                  )}
                </li>
              ))}
            </ol>
          )}
        </Loaded>
      )}
    </section>
  );
}
