import { messageOf } from '#protocol';
import { persist } from '../timing.js';
import type { FetchedRecord } from '../wire/record-batch.js';
import type { Context, Place, Range } from './context.js';
import { type Proposal, toDelivery, weightOf } from './delivery.js';
import { ParkedBranch } from './parked-branch.js';

/** Shared evenly among the partition's parked branches. */
const PARKED_BYTES = 8 * 1024 * 1024;
const ORIGIN = /^[\w.-]{1,249}\/\d{1,10}\/\d{1,19}$/;

interface Write {
  readonly proposal: Proposal;
  readonly branch: ParkedBranch;
  readonly done: () => void;
}

/**
 * One partition of the parking topic. Reading never waits for a branch: one that has its share of memory is
 * passed over, and a later pass returns for the rest. Nothing is written twice, so a branch keeps its order.
 */
export class ParkedPartition {
  end: number;
  private readonly branches = new Map<string, ParkedBranch>();
  /** The next offset to read. */
  position: number;
  /** Every message below this offset has been seen once. */
  private frontier: number;
  /** A pass runs at least to here, so that one branch's returns cannot keep the reader from the others. */
  private passEnd: number;
  private unwritten: Write[] = [];
  private flushing = false;

  constructor(
    private readonly context: Context,
    readonly place: Place,
    private readonly range: Range,
  ) {
    this.position = this.frontier = range.start;
    this.end = this.passEnd = range.end;
  }

  get branchesKnown(): boolean {
    return this.frontier >= this.range.end;
  }

  get branchCount(): number {
    return this.branches.size;
  }

  get finishedBelow(): number {
    let offset = this.frontier;
    for (const branch of this.branches.values()) offset = Math.min(offset, branch.finishedBelow);
    return offset;
  }

  holds(branch: string): boolean {
    return this.branches.has(branch);
  }

  /** Writes in the order of the calls, and calls `done` once the proposal is durable. */
  park(proposal: Proposal, done: () => void): void {
    const branch = this.branchOf(proposal.branch, this.frontier);
    branch.writing++;
    this.unwritten.push({ proposal, branch, done });
    if (!this.flushing) void this.flush();
  }

  take(record: FetchedRecord): void {
    const offset = Number(record.offset);
    const name = record.key?.toString() ?? '';
    // Behind the frontier, a branch without an entry has been cleared.
    const branch = offset < this.frontier ? this.branches.get(name) : this.branchOf(name, offset);
    const share = PARKED_BYTES / this.branches.size;
    branch?.offer(offset, weightOf(record), share, () => toDelivery(record, this.originOf(record)));
    this.skipTo(offset + 1);
  }

  /** Notes that there is nothing more to read below `offset`. */
  skipTo(offset: number): void {
    this.position = Math.max(this.position, offset);
    this.frontier = Math.max(this.frontier, offset);
  }

  /** Lets cleared branches go. Gives the offset to read from again, if a branch is ready for more. */
  review(): number | undefined {
    const passEnded = this.position >= this.passEnd;
    let from = Infinity;
    for (const [name, branch] of this.branches) {
      // Whatever it has not met by now, retention has removed.
      if (passEnded && !branch.skipping) branch.next = Math.max(branch.next, this.position);
      if (branch.isCleared(this.frontier)) {
        this.branches.delete(name);
        this.context.logger.info({ branch: name }, 'A branch is no longer parked');
      } else if (passEnded && branch.skipping && branch.idle) {
        branch.skipping = false;
        from = Math.min(from, branch.next);
      }
    }
    if (from === Infinity) return undefined;
    this.position = from;
    this.passEnd = Math.max(this.end, this.frontier);
    return from;
  }

  halt(): void {
    for (const branch of this.branches.values()) branch.halt();
  }

  private branchOf(name: string, from: number): ParkedBranch {
    const branch = this.branches.get(name) ?? new ParkedBranch(this.context, from);
    this.branches.set(name, branch);
    return branch;
  }

  private originOf(record: FetchedRecord): string {
    const origin = record.headers['ck-origin']?.toString() ?? '';
    return ORIGIN.test(origin) ? origin : `${this.place.topic}/${this.place.partition}/${record.offset}`;
  }

  private async flush(): Promise<void> {
    const { parked, signal, logger } = this.context;
    this.flushing = true;
    while (this.unwritten.length > 0) {
      const writes = this.unwritten.splice(0);
      const messages = writes.map(({ proposal: { branch, value, origin, traceparent } }) => ({
        partition: this.place.partition,
        key: branch,
        value,
        headers: { 'ck-origin': origin, traceparent },
      }));
      const end = await persist(
        () => parked.write(messages),
        signal,
        (error) => logger.error({ reason: messageOf(error) }, 'Proposals could not be parked; trying again'),
      );
      if (end === undefined) return;
      for (const { branch, done } of writes) {
        branch.writing--;
        branch.writtenBelow = end;
        done();
      }
    }
    this.flushing = false;
  }
}
