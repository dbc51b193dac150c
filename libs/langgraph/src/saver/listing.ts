import type { Address } from './address.js';
import type { CheckpointRecord } from './layout.js';
import type { Thread } from './thread.js';
import type { View } from './view.js';

export interface Found {
  readonly thread: Thread;
  readonly view: View;
  readonly record: CheckpointRecord;
}

export interface Query extends Pick<Address, 'namespace' | 'checkpointId'> {
  readonly before: string | undefined;
  /** No more than this many will be used, if that is known. */
  readonly most: number | undefined;
}

const newestFirst = ({ record: a }: Found, { record: b }: Found): number =>
  a.id === b.id ? 0 : a.id < b.id ? 1 : -1;

async function* inThread(thread: Thread, query: Query): AsyncGenerator<Found, void> {
  const { namespace, checkpointId, before, most } = query;
  const view = await thread.current();
  const records =
    namespace !== undefined && checkpointId !== undefined
      ? [await view.checkpoint(namespace, checkpointId)]
      : view.checkpoints(namespace, { before, page: namespace === undefined ? undefined : most });
  for await (const record of records) {
    if (!record || record.id !== (checkpointId ?? record.id)) continue;
    if (before === undefined || record.id < before) yield { thread, view, record };
  }
}

/** Checkpoints by falling id. One namespace of one thread is stored in that order; any more must be sorted. */
export async function* findCheckpoints(
  threads: Thread | AsyncIterable<Thread>,
  query: Query,
): AsyncGenerator<Found, void> {
  const isOne = !(Symbol.asyncIterator in threads);
  const inOrder = query.namespace !== undefined;
  if (isOne && inOrder) return yield* inThread(threads, query);
  let all: Found[] = [];
  for await (const thread of isOne ? [threads] : threads) {
    let count = 0;
    for await (const found of inThread(thread, query)) {
      all.push(found);
      if (inOrder && ++count === query.most) break;
    }
    if (all.length > 2 * (query.most ?? Infinity)) all = all.sort(newestFirst).slice(0, query.most);
  }
  yield* all.sort(newestFirst);
}
