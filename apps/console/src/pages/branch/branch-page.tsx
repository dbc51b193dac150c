import type { ReactNode } from 'react';
import { useKernel } from '../../data/context.js';
import { useLiveBranch } from '../../data/live.js';
import { useQuery } from '../../data/query.js';
import { number } from '../../format.js';
import { Facts } from '../../parts/controls.js';
import { Loaded, Notice } from '../../parts/states.js';
import { Badge, Digest, Principal, SourceLink, Text, Time } from '../../parts/text.js';
import { href, type Route } from '../../route.js';
import { AttemptPage } from '../attempt/attempt-page.js';
import { StatusBadge } from '../branches.js';
import { Access } from './access.js';
import { Attempts } from './attempts.js';
import { Compare } from './compare.js';
import { History } from './history.js';
import { Records } from './records.js';
import { Restore } from './restore.js';
import { Review } from './review.js';

const COUNTED = 20;
const TABS = {
  history: 'History',
  records: 'Records',
  compare: 'Compare',
  attempts: 'Attempts',
  review: 'Review',
  restore: 'Restore',
  access: 'Access',
};
const PAGES = {
  history: History,
  records: Records,
  compare: Compare,
  attempts: Attempts,
  attempt: AttemptPage,
  review: Review,
  restore: Restore,
  access: Access,
};
type PageName = keyof typeof PAGES;

export function isBranchPage(page: string): page is PageName {
  return Object.hasOwn(PAGES, page);
}

function Tabs({ name, page }: { name: string; page: PageName }): ReactNode {
  const { client } = useKernel();
  const held = useQuery([name], () => client.branch(name).quarantine.list({ limit: COUNTED + 1 }));
  const waiting = held.data?.length ?? 0;
  const current = page === 'attempt' ? 'attempts' : page;
  return (
    <nav className="tabs" aria-label="Branch">
      {Object.entries(TABS).map(([tab, label]) => (
        <a key={tab} href={href(tab, { branch: name })} aria-current={tab === current ? 'page' : undefined}>
          {label}
          {tab === 'review' && waiting > 0 && (
            <Badge tone="warn">{waiting > COUNTED ? `${COUNTED}+` : waiting}</Badge>
          )}
        </a>
      ))}
    </nav>
  );
}

export function BranchPage({
  name,
  page,
  params,
}: {
  name: string;
  page: PageName;
  params: Route['params'];
}): ReactNode {
  const { client } = useKernel();
  const query = useQuery([name], () => client.branch(name).show());
  useLiveBranch(name);
  const Tab = PAGES[page];
  const { data } = query;
  return (
    <>
      <div className="heading">
        <h1>
          <Text>{name}</Text> {data && <StatusBadge status={data.status} />}
        </h1>
        {data && (
          <Facts
            of={{
              Head: (
                <>
                  {number(data.head.seq)} <Digest of={data.head.digest} />
                </>
              ),
              Writer: data.writer ? <Principal did={data.writer} /> : 'none',
              Epoch: number(data.epoch),
              'Forked from': data.createdFrom && <SourceLink source={data.createdFrom} />,
              'Last commit': <Time at={data.time} />,
            }}
          />
        )}
      </div>
      <Loaded query={query}>
        {(info) => (
          <>
            <Tabs name={name} page={page} />
            {info.status === 'Frozen' && page !== 'access' && (
              <Notice tone="warn">
                Nobody can write until the handoff ends.{' '}
                <a href={href('access', { branch: name })}>See its state</a>
              </Notice>
            )}
            <Tab branch={client.branch(name)} info={info} params={params} />
          </>
        )}
      </Loaded>
    </>
  );
}
