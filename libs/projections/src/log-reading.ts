import { LRUCache } from 'lru-cache';
import { decodeEvent, type KernelEvent } from '#kernel';
import {
  ForeignPositionError,
  holdsEvent,
  isIntact,
  LogSetupError,
  LogUnavailableError,
  MAX_APPEND_BYTES,
  readStream,
  type EventLog,
  type FeedEvent,
  type Position,
  type StoredEvent,
} from '#log';
import { hasCode, KernelError } from '#protocol';

const REMEMBERED_STREAMS = 50_000;

export function asKernelError(error: unknown): unknown {
  if (error instanceof LogUnavailableError) return new KernelError('Unavailable', error.message);
  return error instanceof LogSetupError ? new KernelError('DamagedStore', error.message) : error;
}

export function rethrow(error: unknown): never {
  throw asKernelError(error);
}

export function damagedBranch(stream: string, revision: number): KernelError {
  return new KernelError(
    'DamagedStore',
    `Event ${revision} of this branch (stream ${stream}) is damaged or missing, so the branch is stopped. Run \`ck fsck\`, restore the log from a backup, then run \`ck replay\`.`,
  );
}

/** A branch's event, or `undefined` if it or one of its chunks is damaged. Outages throw. */
export async function loadEvent(log: EventLog, stored: StoredEvent): Promise<KernelEvent | undefined> {
  if (!isIntact(stored)) return undefined;
  try {
    return await decodeEvent(stored, async (from, count) => {
      const chunks: Uint8Array[] = [];
      for await (const { data } of readStream(log, stored.stream, from, from + count)) chunks.push(data);
      return chunks;
    });
  } catch (error) {
    // These say nothing about the event, so they must not stop its branch for good.
    if (error instanceof LogUnavailableError || error instanceof LogSetupError) throw error;
    if (hasCode(error, 'UnsupportedFormat')) throw error;
    return undefined;
  }
}

/** Loads branches' events as the global feed gives them. The feed itself passes over a lost event without a sign. */
export class FeedLoader {
  private readonly latest = new LRUCache<string, number>({
    maxSize: REMEMBERED_STREAMS,
    sizeCalculation: () => 1,
  });

  constructor(private readonly log: EventLog) {}

  /** The event, or the revision at which its branch must stop. */
  async load(stored: StoredEvent): Promise<KernelEvent | number> {
    const { stream, revision } = stored;
    const follows = revision === 0 || this.latest.get(stream) === revision - 1;
    if (!follows && !(await holdsEvent(this.log, stream, revision - 1))) return revision - 1;
    this.latest.set(stream, revision);
    return (await loadEvent(this.log, stored)) ?? revision;
  }
}

/**
 * Whether the page reached the end of the feed. Under steady writes an empty page may never come, so this
 * rests on what `readAll` promises of short pages.
 */
export function reachesEnd(page: readonly FeedEvent[], limit: number): boolean {
  return page.length < limit && page.reduce((sum, { data }) => sum + data.length, 0) < MAX_APPEND_BYTES;
}

/** The next page, or `undefined` if `after` belongs to another history. */
export async function readPage(
  log: EventLog,
  after: Position | undefined,
  limit: number,
): Promise<FeedEvent[] | undefined> {
  try {
    return await log.readAll(after, limit);
  } catch (error) {
    if (error instanceof ForeignPositionError) return undefined;
    throw error;
  }
}
