import { isBranchStream, isSubjectStream } from '#kernel';
import type { StoredEvent } from '#log';
import type { FeedLoader } from '../log-reading.js';
import type { Batch, BranchEvent } from '../models/projection.js';
import { streamKey } from '../store/encoding.js';

export interface DecodedPage extends Batch {
  /** For each stream with a damaged or missing event, its revision. The stream's later events are left out. */
  readonly damaged: ReadonlyMap<string, number>;
}

/** `preceding` is how many events of the log come before the page. */
export async function decodePage(
  loader: FeedLoader,
  page: readonly StoredEvent[],
  preceding: number,
): Promise<DecodedPage> {
  const events: BranchEvent[] = [];
  const subjects: string[] = [];
  const others: StoredEvent[] = [];
  const damaged = new Map<string, number>();
  for (const [index, stored] of page.entries()) {
    const { stream, revision } = stored;
    if (isSubjectStream(stream)) {
      const event = await loader.load(stored);
      if (typeof event !== 'number' && event.type === 'Maintenance') subjects.push(event.record.target);
    } else if (!isBranchStream(stream)) others.push(stored);
    else if (!damaged.has(stream)) {
      const event = await loader.load(stored);
      if (typeof event === 'number') damaged.set(stream, event);
      else if (event.type !== 'Chunk')
        events.push({ branch: streamKey(stream), revision, ordinal: preceding + index, event });
    }
  }
  // A branch's rows are neighbours in every index, so they are written together. The sort keeps their order.
  events.sort((a, b) => (a.branch < b.branch ? -1 : a.branch > b.branch ? 1 : 0));
  return { events, subjects, others, damaged };
}

export function withoutStreams(page: DecodedPage, streams: readonly string[]): DecodedPage {
  if (streams.length === 0) return page;
  const keys = new Set(streams.map(streamKey));
  return {
    ...page,
    events: page.events.filter(({ branch }) => !keys.has(branch)),
    damaged: new Map([...page.damaged].filter(([stream]) => !keys.has(streamKey(stream)))),
  };
}
