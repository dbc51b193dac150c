import type { ReactNode } from 'react';
import type { Branch } from '#browser-client';
import { normalized, type StoredRecord } from '#protocol';
import { usePages } from '../../data/query.js';
import { Field, Pager } from '../../parts/controls.js';
import { Empty, Loaded } from '../../parts/states.js';
import { Brief, Text } from '../../parts/text.js';
import { href, refine, seqOf } from '../../route.js';
import { RecordPanel } from './record.js';
import type { TabProps } from './tab.js';

const PAGE = 50;

const folded = (text: string): string => normalized(text).toLowerCase();

/** The server indexes only the latest head, so an earlier one is read page by page until enough is found. */
async function searchPast(
  branch: Branch,
  {
    text,
    prefix,
    limit,
    ...from
  }: { text: string; prefix?: string; at: number; after?: string; limit: number },
  signal: AbortSignal,
): Promise<StoredRecord[]> {
  const words = folded(text).split(/\s+/);
  const found: StoredRecord[] = [];
  for await (const record of branch.list(prefix, from)) {
    const content = folded(`${record.path} ${JSON.stringify(record.value)}`);
    if (words.every((word) => content.includes(word))) found.push(record);
    if (found.length === limit || signal.aborted) break;
  }
  return found;
}

export function Records({ branch, params }: TabProps): ReactNode {
  const { prefix, search, path } = params;
  const at = seqOf(params.at);
  const text = search?.trim();
  const pages = usePages<StoredRecord, string>([at, prefix, text], {
    size: PAGE,
    fixed: at !== undefined,
    cursorOf: (last) => last.path,
    load(after, limit, signal) {
      if (!text) return branch.list(prefix, { at, after, limit });
      if (at === undefined) return branch.search(text, { path: prefix, after, limit });
      return searchPast(branch, { text, prefix, at, after, limit }, signal);
    },
  });
  const filter = (name: string) => (value: string) => refine('records', params.branch, { [name]: value });
  const selected = path ?? pages.data?.[0]?.path;
  return (
    <>
      <div className="toolbar">
        <Field
          kind="search"
          label="Search"
          placeholder="Words in a path or a value"
          value={search}
          onChange={filter('search')}
        />
        <Field label="Under" placeholder="Any path" value={prefix} onChange={filter('prefix')} />
        <Field kind="seq" label="At head" placeholder="latest" value={params.at} onChange={filter('at')} />
        <Pager of={pages} />
      </div>
      <div className={selected === undefined ? undefined : 'split'}>
        <div className="card">
          <Loaded query={pages}>
            {(records) =>
              records.length === 0 ? (
                <Empty title="No records here">
                  {text || prefix ? (
                    'Try fewer words, or a shorter path.'
                  ) : (
                    <>
                      Write one with <code>ck put</code>, or choose another head.
                    </>
                  )}
                </Empty>
              ) : (
                <ul className="choices" aria-label="Records">
                  {records.map((record) => (
                    <li key={record.path}>
                      <a
                        href={href('records', { ...params, path: record.path })}
                        aria-current={record.path === selected}
                      >
                        <Text mono>{record.path}</Text>
                        <span className="dim">
                          <Brief value={record.value} />
                        </span>
                      </a>
                    </li>
                  ))}
                </ul>
              )
            }
          </Loaded>
        </div>
        {selected !== undefined && <RecordPanel key={selected} branch={branch} path={selected} at={at} />}
      </div>
    </>
  );
}
