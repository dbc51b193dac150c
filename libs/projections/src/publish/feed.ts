import { branchStream, isBranchStream, type KernelEvent } from '#kernel';
import type { FeedEvent, Position, StoredEvent } from '#log';
import { KernelError, type BranchName, type FeedItem } from '#protocol';
import { readStops } from '../engine/catalog.js';
import type { Projector } from '../engine/projector.js';
import { asKernelError, damagedBranch, FeedLoader, loadEvent, readPage } from '../log-reading.js';
import { linked, type Timing } from '../timing.js';
import { slotsOf, type MappingOptions, type Reader } from './cloud-events.js';
import { FeedPager } from './feed-pager.js';

/** Any branch's event wakes a branch's feed, so it rests between looks. */
const REST_MS = 25;

export interface FeedOptions {
  /** Without it, every branch. */
  readonly branch?: BranchName;
  /** The cursor of the last item seen, or `now`. */
  readonly after?: string;
  /** Without `after`, the revision of the branch to start at. The default is 0. */
  readonly from?: number;
  /** Asked again for each page, so that a lost right ends or narrows the feed. Without it, nothing is hidden. */
  readonly reader?: () => Promise<Reader>;
  readonly contentBytes?: number;
  readonly signal?: AbortSignal;
}

interface Running extends FeedOptions {
  readonly signal: AbortSignal;
  readonly timing: Timing;
}

/** One event of the log gives several items. A cursor names the place before it, and how many of them are past. */
interface Cursor {
  readonly place: string;
  readonly past: number;
}

function badCursor(): KernelError {
  return new KernelError(
    'InvalidInput',
    'The cursor is not one of this feed. If the log was restored from a backup, start again without it.',
  );
}

function parseCursor(text: string): Cursor {
  const match = /^(\d{1,4})~(.*)$/.exec(text);
  if (!match) throw badCursor();
  return { past: Number(match[1]), place: match[2] ?? '' };
}

function itemsOf(
  event: KernelEvent,
  revision: number,
  { place, past }: Cursor,
  options: MappingOptions,
): FeedItem[] {
  return slotsOf(event, revision, options).flatMap((slot, index) =>
    slot && index >= past ? { cursor: `${index + 1}~${place}`, event: slot } : [],
  );
}

/** A branch's place is a revision with the start of the id of the event there, which tells histories apart. */
async function startOfBranch(
  { log }: Projector,
  stream: string,
  options: FeedOptions,
): Promise<[revision: number, past: number]> {
  if (options.after === undefined) return [options.from ?? 0, 0];
  if (options.after === 'now') return [await log.length(stream), 0];
  const { place, past } = parseCursor(options.after);
  const match = /^(\d{1,15})-([0-9a-f]{8})$/.exec(place);
  const [stored] = match ? await log.read(stream, Number(match[1]), 1) : [];
  if (!stored || stored.id.slice(0, 8) !== match?.[2]) throw badCursor();
  return [stored.revision, past];
}

async function* branchFeed(
  projector: Projector,
  branch: BranchName,
  options: Running,
): AsyncGenerator<string> {
  const { log } = projector;
  const { signal, contentBytes } = options;
  const stream = branchStream(branch);
  let [next, past] = await startOfBranch(projector, stream, options);
  const pager = new FeedPager(log);
  const take = async (stored: StoredEvent, reader: Reader | undefined): Promise<FeedItem[]> => {
    const event = stored.revision === next ? await loadEvent(log, stored) : undefined;
    if (!event) throw damagedBranch(stream, next);
    const cursor = { place: `${next}-${stored.id.slice(0, 8)}`, past };
    const items = itemsOf(event, next, cursor, { reader, contentBytes });
    [next, past] = [next + 1, 0];
    return items;
  };
  while (!signal.aborted) {
    // Only a global position can be waited on. It is taken first, so that nothing slips in before the wait.
    const { position } = await projector.catchUp();
    const unread = (await log.length(stream)) - next;
    if (unread > 0) {
      // The rights are newer than every event of the page. They are asked outside the pager, since that may wait.
      const reader = await options.reader?.();
      const { texts, more } = await pager.next(
        async (limit) => (signal.aborted ? [] : log.read(stream, next, Math.min(limit, unread))),
        (stored) => take(stored, reader),
      );
      yield* texts;
      if (more) continue;
    }
    await options.timing.sleep(REST_MS, signal);
    await log.waitForEvents(position, signal);
  }
}

async function startOfAll(
  projector: Projector,
  after: string | undefined,
): Promise<[position: Position | undefined, past: number]> {
  if (after === undefined) return [undefined, 0];
  if (after === 'now') return [(await projector.catchUp()).position, 0];
  const { place, past } = parseCursor(after);
  return [place || undefined, past];
}

async function* wholeFeed(projector: Projector, options: Running): AsyncGenerator<string> {
  const { log } = projector;
  const { signal, contentBytes } = options;
  let [position, past] = await startOfAll(projector, options.after);
  // A resumed feed may start after a damaged event, so it asks the read models which branches are stopped.
  await projector.catchUp();
  const stops = await projector.read('heads', undefined, (place) =>
    readStops(place, { generation: place.generation }),
  );
  const stopped = new Map(stops.map(({ stream, revision }) => [stream, revision]));
  const loader = new FeedLoader(log);
  const pager = new FeedPager(log);
  let reader: Reader | undefined;
  const read = async (limit: number): Promise<FeedEvent[]> => {
    const page = signal.aborted ? [] : await readPage(log, position, limit);
    if (!page) throw badCursor();
    if (page.length > 0) reader = await options.reader?.();
    return page;
  };
  const take = async (stored: FeedEvent): Promise<FeedItem[]> => {
    const { stream, revision } = stored;
    let items: FeedItem[] = [];
    if (isBranchStream(stream) && revision < (stopped.get(stream) ?? Infinity)) {
      const event = await loader.load(stored);
      if (typeof event === 'number') stopped.set(stream, event);
      else items = itemsOf(event, revision, { place: position ?? '', past }, { reader, contentBytes });
    }
    [position, past] = [stored.position, 0];
    return items;
  };
  while (!signal.aborted) {
    const start = position;
    yield* (await pager.next(read, take)).texts;
    if (position === start) await log.waitForEvents(position, signal);
  }
}

/** Ends on abort. An outage throws `Unavailable`, after which the last cursor resumes it. */
export async function* feed(
  projector: Projector,
  timing: Timing,
  closing: AbortSignal,
  options: FeedOptions,
): AsyncGenerator<FeedItem> {
  const { signal, end } = linked([options.signal, closing]);
  const running = { ...options, signal, timing };
  const { branch } = options;
  const texts = branch === undefined ? wholeFeed(projector, running) : branchFeed(projector, branch, running);
  try {
    for await (const text of texts) {
      if (signal.aborted) return;
      yield JSON.parse(text) as FeedItem;
    }
  } catch (error) {
    if (!signal.aborted) throw asKernelError(error);
  } finally {
    end();
  }
}
