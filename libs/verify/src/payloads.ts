import { z } from 'zod';
import { isProposalEvent, joinEvent, type DecidedEvent, type Skeleton } from '#kernel';
import {
  acquisitionSchema,
  concatBytes,
  digestBytes,
  joinEnvelope,
  messageOf,
  openEnvelope,
  parseOrThrow,
  witnessSchema,
  type Digest,
  type Verify,
} from '#protocol';
import type { DecidedSkeleton } from './skeleton.js';

/** More than the largest change set needs. Beyond it, staged chunks can only be abandoned ones. */
const STAGED_CHUNKS = 4096;

const evidenceSchema = z.object({
  witnesses: z.array(witnessSchema).optional(),
  acquisition: acquisitionSchema.optional(),
});

/** Throws unless the retained request is signed, and is the one that the receipt answers. */
function requireAnswered(event: DecidedEvent, verify: Verify): void {
  if (event.type === 'Maintenance') {
    const signer = event.envelope && openEnvelope('ck-command', joinEnvelope(event.envelope), verify).header;
    if (signer?.kid === event.record.command?.principal) return;
  } else {
    const { receipt, envelope } = event;
    const type = event.type === 'Lifecycle' ? 'ck-lifecycle' : 'ck-proposal';
    const { header } = openEnvelope(type, joinEnvelope(envelope), verify);
    const answered =
      header.kid === receipt.principal &&
      header.deployment === receipt.deployment &&
      header.branch === receipt.branch &&
      ('pid' in header ? header.pid : header.lid) === receipt.id &&
      digestBytes('WireInputV1', envelope.payload) === receipt.raw;
    if (answered) return;
  }
  throw new Error('It holds another request than the one that was answered.');
}

export function isPayloadOf({ payload, chunks }: Skeleton, bytes: Uint8Array): boolean {
  return chunks ? bytes.length === 0 : digestBytes('EventPayloadV1', bytes) === payload;
}

/** Joins skeletons with their payloads, which may have been staged in the Chunk events before them. */
export class Payloads {
  private staged: { digest: Digest; bytes?: Uint8Array }[] = [];

  stage(digest: Digest, bytes: Uint8Array | undefined): void {
    if (this.staged.push({ digest, bytes }) > STAGED_CHUNKS) this.staged.shift();
  }

  /** The event, or what is wrong with its payload, or nothing if some of the payload was not given. */
  join(
    skeleton: DecidedSkeleton,
    own: Uint8Array | undefined,
    verify: Verify,
  ): DecidedEvent | string | undefined {
    const { chunks } = skeleton;
    const pieces = chunks ? this.staged.slice(-chunks.length) : [{ digest: skeleton.payload, bytes: own }];
    this.staged = [];
    const given = pieces.flatMap(({ bytes }) => bytes ?? []);
    if (!own || given.length < pieces.length) return undefined;
    const whole = chunks ? concatBytes(...given) : own;
    if (chunks) {
      const named = chunks.join() === pieces.map(({ digest }) => digest).join();
      if (!named || digestBytes('EventPayloadV1', whole) !== skeleton.payload)
        return 'The chunks before the event are not the payload that it names.';
    }
    try {
      const event = joinEvent(skeleton, whole) as DecidedEvent;
      if (isProposalEvent(event)) parseOrThrow(evidenceSchema, event, 'Its evidence');
      requireAnswered(event, verify);
      return event;
    } catch (error) {
      return `The payload is malformed. ${messageOf(error)}`;
    }
  }
}
