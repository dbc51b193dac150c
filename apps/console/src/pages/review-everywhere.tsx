import type { ReactNode } from 'react';
import type { Client } from '#browser-client';
import { hasCode, type HeldAttempt } from '#protocol';
import { useKernel } from '../data/context.js';
import { usePages } from '../data/query.js';
import { count, number } from '../format.js';
import { Pager, Table, type Row } from '../parts/controls.js';
import { Empty, Loaded } from '../parts/states.js';
import { Badge, Principal, Text, Time } from '../parts/text.js';
import { href } from '../route.js';

const BRANCHES = 100;
const COUNTED = 20;

interface Queue {
  readonly branch: string;
  readonly held: readonly HeldAttempt[];
}

async function queueOf(client: Client, branch: string): Promise<Queue> {
  try {
    return { branch, held: await client.branch(branch).quarantine.list({ limit: COUNTED + 1 }) };
  } catch (error) {
    // Operations lists a stopped branch. It must not hide the others' queues.
    if (hasCode(error, 'DamagedStore', 'Forbidden')) return { branch, held: [] };
    throw error;
  }
}

function rowsOf({ branch, held }: Queue): Row[] {
  const [oldest] = held;
  if (!oldest) return [];
  const cells = [
    <a href={href('review', { branch })}>
      <strong>
        <Text>{branch}</Text>
      </strong>
    </a>,
    <Badge tone="warn">{held.length > COUNTED ? `${COUNTED}+` : number(held.length)} waiting</Badge>,
    <Principal did={oldest.author} />,
    <Text>{oldest.rule ?? 'The default'}</Text>,
    <Time at={oldest.time} />,
  ];
  return [{ key: branch, cells }];
}

/** Each branch has a queue of its own, so this asks a page of branches at a time. */
export function ReviewEverywhere(): ReactNode {
  const { client } = useKernel();
  const pages = usePages<Queue, string>([], {
    size: BRANCHES,
    cursorOf: ({ branch }) => branch,
    load: async (after, limit) =>
      Promise.all((await client.branches({ after, limit })).map(({ branch }) => queueOf(client, branch))),
  });
  const partial = !!(pages.next ?? pages.previous);
  return (
    <>
      <div className="heading">
        <h1>Review queue</h1>
        {pages.data && <span className="dim">Across {count(pages.data.length, 'branch', 'branches')}</span>}
      </div>
      <div className="card">
        <Loaded query={pages}>
          {(queues) =>
            queues.some(({ held }) => held.length > 0) ? (
              <Table
                columns={['Branch', 'Queue', 'Oldest is by', '~Held by the rule', '~Since#']}
                rows={queues.flatMap(rowsOf)}
              />
            ) : (
              <Empty title={partial ? 'Nothing waits on these branches' : 'Nothing waits for review'}>
                A change appears here when a branch's policy holds it.
              </Empty>
            )
          }
        </Loaded>
      </div>
      <Pager of={pages} labels={['Previous branches', 'Next branches']} />
    </>
  );
}
