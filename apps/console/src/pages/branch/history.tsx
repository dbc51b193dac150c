import type { ReactNode } from 'react';
import type { Client } from '#browser-client';
import { PAGE_LIMIT, segmentsOf, type BranchSummary, type LogEntry } from '#protocol';
import { useKernel } from '../../data/context.js';
import { useQuery } from '../../data/query.js';
import { count, number } from '../../format.js';
import { Field, Pager } from '../../parts/controls.js';
import { Empty, Loaded } from '../../parts/states.js';
import { Badge, BranchLink, Principal, SourceLink, Text, Time } from '../../parts/text.js';
import { go, href, refine, seqOf, type Params } from '../../route.js';
import { arcsOf, GraphCell, sidesOf } from './graph.js';
import type { TabProps } from './tab.js';

const PAGE = 50;
const NAMED_PATHS = 2;
const AUTHORITY_BADGES = { grant: 'Granted', withdraw: 'Withdrew a grant', policy: 'Set the policy' };

/** A branch does not record who forked it. In a large store, only its own subject is searched. */
async function forksOf(client: Client, name: string): Promise<BranchSummary[]> {
  let all = await client.branches({ limit: PAGE_LIMIT });
  if (all.length === PAGE_LIMIT)
    all = await client.branches({ subject: segmentsOf(name).slice(0, 1), limit: PAGE_LIMIT });
  return all.filter(({ createdFrom }) => createdFrom?.branch === name);
}

function Event({ entry: { auxRef, writer, epoch }, branch }: { entry: LogEntry; branch: string }): ReactNode {
  switch (auxRef.type) {
    case 'Genesis':
      return (
        <Badge tone="info">
          {auxRef.source ? (
            <>
              Forked from <SourceLink source={auxRef.source} />
            </>
          ) : (
            'Created'
          )}
        </Badge>
      );
    case 'Merge':
      return (
        <Badge tone="info">
          Merged <SourceLink source={auxRef.source} />
        </Badge>
      );
    case 'Restoration':
      return (
        <Badge tone="warn">
          Restored from{' '}
          <a href={href('history', { branch, at: auxRef.checkpoint.seq })}>head {auxRef.checkpoint.seq}</a>
        </Badge>
      );
    case 'Handoff':
      return (
        <Badge tone="good">
          Handed to <Principal did={writer} />, epoch {epoch}
        </Badge>
      );
    case 'Migration':
      return <Badge tone="info">Migrated</Badge>;
    case 'None':
      return null;
  }
}

function touched({ paths, changed, schemas, effects }: LogEntry): string {
  const named = paths.slice(0, NAMED_PATHS);
  const others = changed - named.length;
  const parts = [
    ...named,
    ...(others > 0 ? [`${number(others)} more`] : []),
    ...(schemas > 0 ? [count(schemas, 'schema')] : []),
    ...(effects > 0 ? [count(effects, 'effect')] : []),
  ];
  return parts.join(', ');
}

function Commit({
  entry,
  branch,
  forks,
  children,
}: {
  entry: LogEntry;
  branch: string;
  forks: string[];
  children: ReactNode;
}): ReactNode {
  const { head, id, note, author, reviewer, time, auxRef, authority } = entry;
  const paths = touched(entry);
  const isEmpty = paths === '' && auxRef.type === 'None' && authority.length === 0;
  return (
    <li>
      {children}
      <a className="seq" href={href('attempt', { branch, id })} aria-label={`Commit ${head.seq}`}>
        {head.seq}
      </a>
      <span className="what">
        <Event entry={entry} branch={branch} />
        {authority.map((op) => (
          <Badge key={op} tone="warn">
            {AUTHORITY_BADGES[op]}
          </Badge>
        ))}
        {forks.map((fork) => (
          <Badge key={fork} tone="info">
            Fork <BranchLink name={fork} />
          </Badge>
        ))}
        {note && <Text>{note}</Text>}
        <span className="dim">{isEmpty ? 'No record changed' : <Text mono>{paths}</Text>}</span>
      </span>
      <span className="by">
        <Principal did={author} />
        {reviewer && (
          <span className="dim">
            , approved by <Principal did={reviewer} />
          </span>
        )}
      </span>
      <span className="when dim">
        <Time at={time} />
      </span>
      <span className="links">
        <a href={href('records', { branch, at: head.seq })} aria-label={`Records at ${head.seq}`}>
          Records
        </a>
        <a href={href('restore', { branch, to: head.seq })} aria-label={`Restore to ${head.seq}`}>
          Restore
        </a>
      </span>
    </li>
  );
}

export function History({ branch, info, params }: TabProps): ReactNode {
  const { client } = useKernel();
  const { name } = branch;
  const { path } = params;
  const at = seqOf(params.at);
  const latest = info.head.seq;
  const log = useQuery(
    [at, path],
    () => branch.log({ path, before: at === undefined ? undefined : at + 1, limit: PAGE + 1 }),
    { fixed: at !== undefined && at <= latest },
  );
  const forks = useQuery([name], () => forksOf(client, name), { fixed: true }).data ?? [];
  const forksAt = (seq: number): string[] =>
    forks.filter(({ createdFrom }) => createdFrom?.head.seq === seq).map((fork) => fork.branch);
  const place = (change: Params): Params => ({ branch: name, at, path, ...change });
  const older = log.data?.[PAGE]?.head.seq;
  // Under a path, the commits above this page are not known, so the way back is to the newest.
  const newer = at === undefined || path || at + PAGE >= latest ? undefined : at + PAGE;
  return (
    <>
      <div className="toolbar">
        <Field
          kind="search"
          label="Changes under"
          placeholder="A path, such as memory/notes"
          value={path}
          onChange={(text) => refine('history', params.branch, { path: text })}
        />
        <Field
          kind="seq"
          label="From head"
          placeholder="latest"
          value={params.at}
          onChange={(text) => refine('history', params.branch, { at: text })}
        />
        <Pager
          labels={[path ? 'Newest' : 'Newer', 'Older']}
          of={{
            previous: at === undefined ? undefined : () => go('history', place({ at: newer })),
            next: older === undefined ? undefined : () => go('history', place({ at: older })),
          }}
        />
      </div>
      <div className="card">
        <Loaded query={log}>
          {(found) => {
            const entries = found.slice(0, PAGE);
            const arcs = arcsOf(entries);
            const sides = sidesOf(entries, forksAt);
            if (entries.length === 0)
              return <Empty title="No commit changed a record there">Check the path, or clear it.</Empty>;
            return (
              <ol className="lineage" aria-label="Commits">
                {entries.map((entry, row) => {
                  const { seq } = entry.head;

                  return (
                    <Commit key={seq} entry={entry} branch={name} forks={forksAt(seq)}>
                      <GraphCell entry={entry} arcs={arcs} isHead={seq >= latest} side={sides[row]} />
                    </Commit>
                  );
                })}
              </ol>
            );
          }}
        </Loaded>
      </div>
    </>
  );
}
