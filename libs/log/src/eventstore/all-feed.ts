import { setTimeout as sleep } from 'node:timers/promises';
import {
  type AllStreamRecordedEvent,
  type Position as Offset,
  START,
  streamNameFilter,
} from '@eventstore/db-client';
import { STREAM_PREFIX } from '../arguments.js';
import { FEED_PAGE_BYTES, foreignPositionError, positionOf } from '../feed.js';
import type { FeedEvent, Position } from '../port.js';
import type { Attempt, Connection } from './connection.js';
import type { NodeClient } from './node-client.js';
import { eventsOf, FROM_LEADER, storedEvent } from './reads.js';

/** How many events of `$all` one read asks for while passing over other programs' events. */
const SCAN_EVENTS = 256;
const REMEMBERED_SCANS = 64;
const RESUBSCRIBE_PAUSE_MS = 200;
/** A subscription that died without a word holds up its reader for no longer than this. */
const LONGEST_WAIT_MS = 30_000;

interface Scan {
  readonly page: FeedEvent[];
  /** The last event looked at, ours or not. */
  readonly last: Position | undefined;
  readonly reachedEnd: boolean;
}

/**
 * Our streams' part of `$all`. Events come only from reads, and a subscription is only the signal to read, so
 * neither its buffer nor its checkpoints can lose one.
 */
export class AllFeed {
  /** For a reader's position, how far `$all` is known to hold nothing of ours. Reads cannot be filtered. */
  private readonly scanned = new Map<Position | undefined, Position | undefined>();
  private readonly waits = new Set<AbortController>();
  private closed = false;

  constructor(private readonly connection: Connection) {}

  async read(after: Position | undefined, limit: number): Promise<FeedEvent[]> {
    const page: FeedEvent[] = [];
    const room = { events: limit, bytes: FEED_PAGE_BYTES };
    let ours = after;
    let from = this.scanned.get(after) ?? after;
    // Other programs' events use up a scan, and a page that they cut short would pass for the end.
    for (let count = limit; ; count = Math.max(limit, SCAN_EVENTS)) {
      const result = await this.connection.call((attempt) => scan(attempt, from, count, room));
      if (result === undefined) {
        if (from === ours) throw foreignPositionError(String(ours));
        // The other program's event that we remembered has been scavenged.
        this.scanned.delete(ours);
        from = ours;
        continue;
      }
      for (const event of result.page) {
        page.push(event);
        room.events -= 1;
        room.bytes -= event.data.byteLength;
        ours = event.position;
      }
      from = result.last;
      this.remember(ours, from);
      if (result.reachedEnd || room.events <= 0 || room.bytes <= 0) return page;
    }
  }

  async wait(after: Position | undefined, signal: AbortSignal): Promise<void> {
    if (signal.aborted || this.closed) return;
    const wait = new AbortController();
    const stop = (): void => wait.abort();
    const timer = setTimeout(stop, LONGEST_WAIT_MS);
    signal.addEventListener('abort', stop);
    this.waits.add(wait);
    try {
      const from = offsetOf(this.scanned.get(after) ?? after);
      await this.connection.use((client) => nextEvent(client, from, wait.signal));
    } catch {
      // The reader wakes, meets any outage in its read, and subscribes anew by waiting again.
      await sleep(RESUBSCRIBE_PAUSE_MS, undefined, { signal: wait.signal }).catch(() => undefined);
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', stop);
      this.waits.delete(wait);
    }
  }

  close(): void {
    this.closed = true;
    for (const wait of this.waits) wait.abort();
  }

  private remember(after: Position | undefined, reached: Position | undefined): void {
    if (reached === after) return;
    if (this.scanned.size >= REMEMBERED_SCANS) this.scanned.clear();
    this.scanned.set(after, reached);
  }
}

/** Looks at up to `count` events after `from`. Undefined if `from` names no event of this log. */
async function scan(
  { client, signal }: Attempt,
  from: Position | undefined,
  count: number,
  room: { readonly events: number; readonly bytes: number },
): Promise<Scan | undefined> {
  // A forward read begins with the event at its position, which shows that the position is of this history.
  let anchored = from === undefined;
  const maxCount = anchored ? count : count + 1;
  const read = client.readAll({ ...FROM_LEADER, fromPosition: offsetOf(from), maxCount });
  const page: FeedEvent[] = [];
  let last = from;
  let seen = 0;
  let bytes = 0;
  for await (const event of eventsOf(read, signal)) {
    last = positionOfEvent(event);
    if (!anchored) {
      if (last !== from) return undefined;
      anchored = true;
      continue;
    }
    seen += 1;
    if (!event.streamId.startsWith(STREAM_PREFIX)) continue;
    const stored = storedEvent(event);
    page.push({ ...stored, position: last });
    bytes += stored.data.byteLength;
    if (page.length === room.events || bytes >= room.bytes) return { page, last, reachedEnd: false };
  }
  return anchored ? { page, last, reachedEnd: seen < count } : undefined;
}

/** Resolves at the first event of ours after `from`, or on abort, and rejects if the subscription drops. */
async function nextEvent(
  client: NodeClient,
  from: Offset | typeof START,
  signal: AbortSignal,
): Promise<void> {
  const filter = streamNameFilter({ prefixes: [STREAM_PREFIX] });
  const subscription = client.subscribeToAll({ ...FROM_LEADER, fromPosition: from, filter });
  try {
    await new Promise<unknown>((resolve, reject) => {
      signal.addEventListener('abort', resolve);
      subscription.on('data', resolve).on('error', reject);
      subscription.on('end', () => reject(new Error('the server ended the subscription')));
    });
  } finally {
    subscription.unsubscribe().catch(() => undefined);
  }
}

function positionOfEvent({ position, id }: AllStreamRecordedEvent): Position {
  return positionOf(`${position.commit}/${position.prepare}`, id);
}

function offsetOf(position: Position | undefined): Offset | typeof START {
  if (position === undefined) return START;
  const [, commit, prepare] = /^(\d{1,19})\/(\d{1,19})@[0-9a-f]{8}$/.exec(position) ?? [];
  if (commit === undefined || prepare === undefined) throw foreignPositionError(position);
  return { commit: BigInt(commit), prepare: BigInt(prepare) };
}
