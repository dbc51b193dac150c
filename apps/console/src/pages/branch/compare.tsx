import { useState, type ReactNode } from 'react';
import type { Difference } from '#protocol';
import { usePages } from '../../data/query.js';
import { Button, Card, Field, Pager } from '../../parts/controls.js';
import { Changes } from '../../parts/diff.js';
import { Empty, Loaded } from '../../parts/states.js';
import { refine, seqOf } from '../../route.js';
import type { TabProps } from './tab.js';

const PAGE = 25;

export function Compare({ branch, info, params }: TabProps): ReactNode {
  // The default is pinned, so that a diff does not change while it is being read.
  const [opened] = useState(info.head.seq);
  const to = seqOf(params.to) ?? opened;
  const from = seqOf(params.from) ?? Math.max(0, to - 1);
  const { prefix } = params;
  const pages = usePages<Difference, string>([from, to, prefix], {
    size: PAGE,
    fixed: true,
    cursorOf: ({ path }) => path,
    load: (after, limit) => branch.diff(from, to, { path: prefix, after, limit }),
  });
  const set = (name: string) => (value: string) => refine('compare', params.branch, { [name]: value });
  return (
    <>
      <div className="toolbar">
        <Field
          kind="seq"
          label="From head"
          placeholder={String(from)}
          value={params.from}
          onChange={set('from')}
        />
        <Field kind="seq" label="To head" placeholder={String(to)} value={params.to} onChange={set('to')} />
        <Button onPress={() => refine('compare', params.branch, { from: to, to: from })}>Swap</Button>
        <Field kind="search" label="Under" placeholder="Any path" value={prefix} onChange={set('prefix')} />
        <Pager of={pages} />
      </div>
      <Card title={`From head ${from} to head ${to}`}>
        <Loaded query={pages}>
          {(changes) =>
            changes.length === 0 ? (
              <Empty title="No record differs">Choose other heads, or a shorter path.</Empty>
            ) : (
              <Changes changes={changes} />
            )
          }
        </Loaded>
      </Card>
    </>
  );
}
