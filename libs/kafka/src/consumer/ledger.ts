import type { KernelError } from '#protocol';
import type { Context } from './context.js';
import { writeDeadLetter } from './dead-letters.js';
import type { Delivery } from './delivery.js';

/** Messages that have been read and are not yet durable elsewhere. They are added in the order of their offsets. */
export class Ledger {
  bytes = 0;
  private readonly unfinished = new Set<Delivery>();

  constructor(private readonly context: Context) {}

  get size(): number {
    return this.unfinished.size;
  }

  get oldestOffset(): number | undefined {
    const [oldest] = this.unfinished;
    return oldest?.offset;
  }

  add(delivery: Delivery): void {
    this.unfinished.add(delivery);
    this.bytes += delivery.bytes;
  }

  /** With an `error`, the message is finished only once its dead letter is durable. */
  finish(delivery: Delivery, error?: KernelError): void {
    if (error !== undefined) {
      void writeDeadLetter(this.context, delivery, error).then((durable) => durable && this.finish(delivery));
      return;
    }
    this.unfinished.delete(delivery);
    this.bytes -= delivery.bytes;
  }
}
