import { setImmediate as breathe } from 'node:timers/promises';
import { readStream, type EventLog, type StoredEvent } from '#log';

/** An export holds one page for as long as its reader stalls, and an event may be 1 MiB. */
const HELD_EVENTS = 8;
const EVENTS_IN_ONE_GO = 64;

/** Like `readStream`, but lets other requests in. SQLite never waits, so a long read would hold up every writer. */
export async function* paced(
  log: EventLog,
  stream: string,
  from: number,
  to: number,
): AsyncGenerator<StoredEvent> {
  for await (const stored of readStream(log, stream, from, to, HELD_EVENTS)) {
    yield stored;
    if ((stored.revision + 1) % EVENTS_IN_ONE_GO === 0) await breathe();
  }
}
