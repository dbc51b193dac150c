import type { DecidedEvent, Skeleton } from '#kernel';
import { KernelError, messageOf, verifySignature, type Head, type Trust, type Verify } from '#protocol';
import { isPayloadOf, Payloads } from './payloads.js';
import { Absent, Mismatch, type Context } from './replay/recorded.js';
import type { Replayer } from './replay/replayer.js';
import type { Findings, Place } from './report.js';
import { placeOf, skeletonProblem, trustProblem, type DecidedSkeleton } from './skeleton.js';

const REMEMBERED_SIGNATURES = 64;

/** Structural and Replay look at the same signatures, and in a browser each check costs a millisecond. */
export function contextOf(trust: Trust): Context {
  const valid = new Set<string>();
  const verify: Verify = (key, message, signature) => {
    const entry = `${key} ${signature} ${message}`;
    if (valid.has(entry)) return true;
    if (!verifySignature(key, message, signature)) return false;
    if (valid.size >= REMEMBERED_SIGNATURES) valid.clear();
    valid.add(entry);
    return true;
  };
  return { trust, verify };
}

export interface AuditOptions {
  readonly context: Context;
  /** The branch or subject that every event must speak of. */
  readonly target: string;
  /** Whether the events start at the stream's first, so that each can be held against those before. */
  readonly history: boolean;
  readonly replayer?: Replayer;
}

/** Checks one stream's events in order. Whether a checkpoint holds them is the caller's question. */
export class Audit {
  head: Head | undefined;
  time = 0;
  private readonly payloads = new Payloads();
  private replayer: Replayer | undefined;
  private inOrder: boolean;

  constructor(
    private readonly findings: Findings,
    private readonly options: AuditOptions,
  ) {
    this.replayer = options.replayer;
    this.inOrder = options.history;
  }

  /** From here on the events are not the stream's own in order, so each is checked by itself. */
  loseOrder(place: Place): void {
    if (this.replayer) this.findings.lack('replay', 'The history is not whole from here on.', place);
    this.replayer = undefined;
    this.inOrder = false;
  }

  /** Gives the whole event, if its payload was given and is sound. */
  async add(
    skeleton: Skeleton,
    payload: Uint8Array | undefined,
    place: Place & { revision: number },
  ): Promise<DecidedEvent | undefined> {
    const { findings } = this;
    const { trust, verify } = this.options.context;
    const malformed = (reason: string): undefined => void findings.fail('structural', reason, place);
    if (payload && !isPayloadOf(skeleton, payload))
      return malformed('The payload does not have the digest that its skeleton names.');
    if (skeleton.type === 'Chunk') return void this.payloads.stage(skeleton.payload, payload);

    const event = skeletonProblem(skeleton, verify) ?? this.payloads.join(skeleton, payload, verify);
    if (typeof event === 'string') return malformed(event);
    const untrusted = trustProblem(skeleton, trust);
    if (untrusted !== undefined) {
      findings.fail('attested', untrusted, place);
      this.replayer = undefined;
    }
    const { time } = placeOf(skeleton);
    const misplaced = this.placementProblem(skeleton, place.revision);
    if (misplaced !== undefined) findings.fail('inclusion', misplaced, place);
    if (skeleton.type === 'Commit') this.head = skeleton.head;
    this.time = Math.max(this.time, time);

    const at = { revision: place.revision, time, chunks: skeleton.chunks?.length ?? 0 };
    await this.replaying(place, (replayer) => {
      if (!event) throw new Absent("The event's payload is missing.");
      return replayer.replay(event, at);
    });
    return event;
  }

  finish(): Promise<void> {
    return this.replaying({}, (replayer) => replayer.finish());
  }

  private placementProblem(skeleton: DecidedSkeleton, revision: number): string | undefined {
    const { target, time } = placeOf(skeleton);
    if (target !== this.options.target) return `The event belongs to ${JSON.stringify(target)}.`;
    if (skeleton.type === 'Maintenance' && skeleton.record.revision !== revision)
      return `The record was signed as event ${skeleton.record.revision}.`;
    if (!this.inOrder) return undefined;
    if (time < this.time) return 'The event was decided earlier than the one before it.';
    if (skeleton.type === 'Maintenance' || skeleton.receipt.type !== 'CommitReceiptV1') return undefined;
    const { parent, seq } = skeleton.receipt.prospective.core;
    const follows = this.head
      ? parent.type === 'AcceptedParent' && parent.digest === this.head.digest && seq === this.head.seq + 1
      : parent.type === 'GenesisParent' && seq === 0;
    return follows
      ? undefined
      : 'The commit does not follow the head before it, so the log holds two histories.';
  }

  private async replaying(place: Place, step: (replayer: Replayer) => Promise<void> | void): Promise<void> {
    if (!this.replayer) return;
    try {
      await step(this.replayer);
    } catch (error) {
      if (error instanceof Absent && error.neverRetained)
        return this.findings.waive('replay', error.message, place);
      this.replayer = undefined;
      if (error instanceof Absent) return this.findings.lack('replay', error.message, place);
      if (error instanceof Mismatch) return this.findings.fail('replay', error.message, place);
      // A fault of the verifier's own is no evidence against the kernel.
      if (!(error instanceof KernelError))
        return this.findings.lack('replay', `Replay could not run: ${messageOf(error)}`, place);
      const refused = `The kernel would have refused this and recorded nothing: ${error.message}`;
      this.findings.fail('replay', refused, place);
    }
  }
}
