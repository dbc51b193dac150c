import type { ReactNode } from 'react';
import type { BranchSummary } from '#protocol';
import { useKernel } from '../data/context.js';
import { usePages } from '../data/query.js';
import { number } from '../format.js';
import { Field, Pager, Table, type Row } from '../parts/controls.js';
import { Empty, Loaded } from '../parts/states.js';
import { Badge, BranchLink, Principal, SourceLink, Time } from '../parts/text.js';
import { refine, type Route } from '../route.js';

const PAGE = 50;

export function StatusBadge({ status }: Pick<BranchSummary, 'status'>): ReactNode {
  return <Badge tone={status === 'Active' ? 'good' : 'warn'}>{status}</Badge>;
}

function rowOf({ branch, status, writer, head, epoch, createdFrom, time }: BranchSummary): Row {
  const cells = [
    <strong>
      <BranchLink name={branch} />
    </strong>,
    <StatusBadge status={status} />,
    writer ? <Principal did={writer} /> : <span className="dim">none</span>,
    createdFrom && <SourceLink source={createdFrom} />,
    number(epoch),
    number(head.seq),
    <Time at={time} />,
  ];
  return { key: branch, cells };
}

function NoBranches({ searched }: { searched: boolean }): ReactNode {
  const { isAdmin, client } = useKernel();
  if (searched) return <Empty title="No branch has that in its name">Try a shorter part of it.</Empty>;
  if (!isAdmin)
    return (
      <Empty title="This key can see no branch">
        Ask an admin to run:
        <pre className="json">ck grant BRANCH {client.key} --path PREFIX</pre>
      </Empty>
    );
  return (
    <Empty title="This store has no branches yet">
      Make one in a terminal, and it will appear here.
      <pre className="json">{`ck branch create ada/main\nck put ada/main memory/city '"Lisbon"'`}</pre>
    </Empty>
  );
}

export function Branches({ params }: Pick<Route, 'params'>): ReactNode {
  const { search } = params;
  const { client } = useKernel();
  const pages = usePages<BranchSummary, string>([search], {
    size: PAGE,
    cursorOf: ({ branch }) => branch,
    load: (after, limit) => client.branches({ search, after, limit }),
  });
  return (
    <>
      <div className="heading">
        <h1>Branches</h1>
        <Field
          kind="search"
          label="Search"
          placeholder="Any part of a name"
          value={search}
          onChange={(text) => refine('', params.branch, { search: text })}
        />
      </div>
      <div className="card">
        <Loaded query={pages}>
          {(branches) =>
            branches.length === 0 ? (
              <NoBranches searched={!!search} />
            ) : (
              <Table
                columns={['Branch', 'Status', 'Writer', '~Forked from', '~Epoch#', 'Head#', '~Last commit#']}
                rows={branches.map(rowOf)}
              />
            )
          }
        </Loaded>
      </div>
      <Pager of={pages} />
    </>
  );
}
