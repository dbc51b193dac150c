import type { FetchedRecord } from '../wire/record-batch.js';
import type { Context, Place, Range } from './context.js';
import { type Proposal, toDelivery } from './delivery.js';
import { Lane } from './lane.js';
import { Ledger } from './ledger.js';
import type { ParkedPartition } from './parked-partition.js';

/** Fetching pauses above this, so a partition holds at most this and one fetch. */
const HELD_BYTES_MAX = 8 * 1024 * 1024;

/** One partition of the proposals topic: a lane for each branch, and the offsets that are not finished. */
export class ProposalPartition {
  end: number;
  /** The next offset to read. */
  position: number;
  private readonly lanes = new Map<string, Lane>();
  private readonly ledger: Ledger;

  constructor(
    private readonly context: Context,
    readonly place: Place,
    range: Range,
    private readonly parking: ParkedPartition,
  ) {
    this.ledger = new Ledger(context);
    this.position = range.start;
    this.end = range.end;
  }

  /** Everything below this offset is durable elsewhere. */
  get finishedBelow(): number {
    return this.ledger.oldestOffset ?? this.position;
  }

  get lag(): number {
    return Math.max(this.end - this.position, 0) + this.ledger.size;
  }

  /** Until the parked branches are known, a new proposal could overtake a parked one. */
  get wantsMore(): boolean {
    return this.parking.branchesKnown && this.ledger.bytes < HELD_BYTES_MAX;
  }

  /** Passes over transaction markers, aborted messages and what retention has removed. */
  skipTo(offset: number): void {
    this.position = Math.max(this.position, offset);
  }

  take(record: FetchedRecord): void {
    const { topic, partition } = this.place;
    const delivery = toDelivery(record, `${topic}/${partition}/${record.unreadableFrom ?? record.offset}`);
    this.position = delivery.offset + 1;
    this.ledger.add(delivery);
    if ('error' in delivery) this.ledger.finish(delivery, delivery.error);
    // A lane that still holds proposals goes first, whoever else has parked its branch meanwhile.
    else if (!this.lanes.has(delivery.branch) && this.parking.holds(delivery.branch)) this.park(delivery);
    else this.laneOf(delivery.branch).push(delivery);
  }

  halt(): void {
    for (const lane of this.lanes.values()) lane.halt();
  }

  private laneOf(branch: string): Lane {
    const known = this.lanes.get(branch);
    if (known !== undefined) return known;
    const lane: Lane = new Lane(this.context, {
      settled: (proposal, error) => {
        if (lane.empty) this.lanes.delete(branch);
        this.ledger.finish(proposal, error);
      },
      evicted: (proposals, { code }) => {
        this.context.logger.warn({ branch, code }, 'A branch is parked');
        this.lanes.delete(branch);
        for (const proposal of proposals) this.park(proposal);
      },
    });
    this.lanes.set(branch, lane);
    return lane;
  }

  private park(proposal: Proposal): void {
    this.parking.park(proposal, () => this.ledger.finish(proposal));
  }
}
