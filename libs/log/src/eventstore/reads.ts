import {
  BACKWARDS,
  END,
  type RecordedEvent,
  type ResolvedEvent,
  type StreamingRead,
  StreamNotFoundError,
} from '@eventstore/db-client';
import { plainBytes } from '../bytes.js';
import { LogSetupError } from '../errors.js';
import type { StoredEvent } from '../port.js';
import { checkUnbroken } from '../read-stream.js';
import type { Attempt } from './connection.js';

/** A follower would answer from its own copy, which may lack an acknowledged append. */
export const FROM_LEADER = { requiresLeader: true, resolveLinkTos: false } as const;

/**
 * The events of one read. The client's reads ignore deadlines and outlive the loop that consumes them, so
 * this cancels the call when the attempt ends or the consumer leaves.
 */
export async function* eventsOf<Resolved extends Pick<ResolvedEvent, 'event'>>(
  read: StreamingRead<Resolved & ResolvedEvent>,
  signal: AbortSignal,
): AsyncGenerator<NonNullable<Resolved['event']>, void> {
  const cancel = (): void => void read.cancel().catch(() => undefined);
  // An error that comes after the loop has gone would otherwise end the process.
  read.on('error', () => undefined);
  signal.addEventListener('abort', cancel);
  try {
    for await (const { event } of read) if (event !== undefined) yield event;
    // A cancelled read ends as cleanly as a whole one.
    if (signal.aborted) throw new Error('the read was cancelled');
  } catch (error) {
    if (!(error instanceof StreamNotFoundError)) throw error;
  } finally {
    signal.removeEventListener('abort', cancel);
    cancel();
  }
}

export async function readEvents(
  { client, signal }: Attempt,
  stream: string,
  from: number,
  limit: number,
): Promise<StoredEvent[]> {
  const events: StoredEvent[] = [];
  if (limit === 0) return events;
  const read = client.readStream(stream, { ...FROM_LEADER, fromRevision: BigInt(from), maxCount: limit });
  for await (const event of eventsOf(read, signal)) events.push(storedEvent(event));
  // Retention settings on the server hide events without an error.
  checkUnbroken(events, from);
  return events;
}

export async function readLength({ client, signal }: Attempt, stream: string): Promise<number> {
  const read = client.readStream(stream, {
    ...FROM_LEADER,
    direction: BACKWARDS,
    fromRevision: END,
    maxCount: 1,
  });
  let length = 0;
  for await (const { revision } of eventsOf(read, signal)) length = Number(revision) + 1;
  return length;
}

export function storedEvent({ streamId, revision, id, type, data }: RecordedEvent): StoredEvent {
  if (!(data instanceof Uint8Array)) {
    throw new LogSetupError(
      `Event ${revision} of ${streamId} is JSON, so another program wrote it. Keep other writers off the ck.* ` +
        'streams, and restore this one from a backup.',
    );
  }
  return { stream: streamId, revision: Number(revision), id, type, data: plainBytes(data) };
}
