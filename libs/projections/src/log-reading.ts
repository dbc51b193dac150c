import { decodeEvent, type KernelEvent } from '#kernel';
import {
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
    `Event ${revision} of this branch (stream ${stream}) is damaged, so the branch is stopped. Run \`ck fsck\`, restore the log from a backup, then run \`ck replay\`.`,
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

/**
 * Whether the page reached the end of the feed. Under steady writes an empty page may never come. Only size
 * ends a page early, and never below the size of one append.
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
    if (!(error instanceof LogSetupError) || after === undefined) throw error;
    // Any other fault of setup fails this read too.
    await log.readAll(undefined, 1);
    return undefined;
  }
}
