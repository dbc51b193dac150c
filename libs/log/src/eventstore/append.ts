import { type EventData, NO_STREAM, WrongExpectedVersionError } from '@eventstore/db-client';
import type { Append, AppendResult } from '../arguments.js';
import { missingEventError } from '../read-stream.js';
import type { Attempt } from './connection.js';
import { readEvents } from './reads.js';

/** One attempt at an append. After an unknown outcome it reads back, and resends only if nothing is there. */
export async function attemptAppend(attempt: Attempt, append: Append): Promise<AppendResult> {
  if (!attempt.isRetry) return send(attempt, append);
  const settled = await readBack(attempt, append);
  if (settled !== undefined) return settled;
  if ((await send(attempt, append)) === 'appended') return 'appended';
  // The conflict may be with our own earlier attempt, which landed after the read.
  return (await readBack(attempt, append)) ?? 'conflict';
}

async function send(
  { client, timeoutMs }: Attempt,
  { stream, revision, events }: Append,
): Promise<AppendResult> {
  // Only binary events come back byte for byte.
  const binary = events.map(({ id, type, data }): EventData => ({
    id,
    type,
    data,
    contentType: 'application/octet-stream',
    metadata: undefined,
  }));
  try {
    const { nextExpectedRevision } = await client.appendToStream(stream, binary, {
      expectedRevision: revision === 0 ? NO_STREAM : BigInt(revision - 1),
      requiresLeader: true,
      deadline: timeoutMs,
    });
    // A soft-deleted stream passes for a new one, but its numbering carries on.
    if (Number(nextExpectedRevision) !== revision + events.length - 1) throw missingEventError(stream, 0);
    return 'appended';
  } catch (error) {
    if (error instanceof WrongExpectedVersionError) return 'conflict';
    throw error;
  }
}

/** The outcome that the stream shows, or undefined while the append's place is empty. */
async function readBack(
  attempt: Attempt,
  { stream, revision, events }: Append,
): Promise<AppendResult | undefined> {
  const stored = await readEvents(attempt, stream, revision, events.length);
  if (stored.length === 0) return undefined;
  return events.every(({ id }, index) => stored[index]?.id === id) ? 'appended' : 'conflict';
}
