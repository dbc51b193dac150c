import type { Context } from './context.js';
import type { Proposal, Refused } from './delivery.js';
import { Lane } from './lane.js';
import { Ledger } from './ledger.js';

/** One branch's messages on a parked partition. It holds the oldest few, and notes where the rest begin. */
export class ParkedBranch {
  /** Its proposals on their way to the topic. */
  writing = 0;
  /** What this process has written for it lies below this offset. */
  writtenBelow = 0;
  /** Whether it has passed over a message. It then takes no later one until the partition is read again. */
  skipping = false;
  private lastSeen = -1;
  private readonly ledger: Ledger;
  private readonly lane: Lane;

  constructor(
    context: Context,
    /** All of its messages below this offset have been taken. */
    public next: number,
  ) {
    this.ledger = new Ledger(context);
    this.lane = new Lane(context, { settled: (proposal, error) => this.ledger.finish(proposal, error) }, 1);
  }

  get finishedBelow(): number {
    return this.ledger.oldestOffset ?? this.next;
  }

  get idle(): boolean {
    return this.ledger.size === 0;
  }

  /** Whether nothing of it is left on the topic, given that it has been read up to `frontier`. */
  isCleared(frontier: number): boolean {
    return this.idle && this.writing === 0 && this.writtenBelow <= frontier && this.lastSeen < this.next;
  }

  /** Takes the message if it is the next in order and fits `share`. One message always fits. */
  offer(offset: number, bytes: number, share: number, read: () => Proposal | Refused): void {
    this.lastSeen = Math.max(this.lastSeen, offset);
    if (this.skipping || offset < this.next) return;
    if (!this.idle && this.ledger.bytes + bytes > share) {
      this.skipping = true;
      this.next = offset;
      return;
    }
    const delivery = read();
    this.next = offset + 1;
    this.ledger.add(delivery);
    if ('error' in delivery) this.ledger.finish(delivery, delivery.error);
    else this.lane.push(delivery);
  }

  halt(): void {
    this.lane.halt();
  }
}
