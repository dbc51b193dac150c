import kafkajs, { type Producer } from 'kafkajs';
import { KernelError } from '#protocol';
import { type Connection, openConnection } from './connection.js';
import { closedError, toKernelError } from './faults.js';
import { headersOf, MAX_MESSAGE_BYTES, messageBytes, type OutgoingMessage } from './message.js';
import type { KafkaSettings } from './settings.js';
import { withDeadline } from './timing.js';

const SEND_LIMIT_MS = 30_000;
const ALL_REPLICAS = -1;
/** Upper bounds for the lengths and deltas that Kafka writes around a record and around a header. */
const RECORD_FRAMING_BYTES = 32;
const HEADER_FRAMING_BYTES = 6;

interface Call {
  unsent: number;
  resolve(end: number): void;
  reject(error: KernelError): void;
}
interface Entry {
  readonly message: OutgoingMessage;
  readonly bytes: number;
  readonly call: Call;
}

/** Writes to one topic in the order of the calls. One request is in flight; calls made meanwhile share the next. */
export class TopicWriter {
  private queue: Entry[] = [];
  private draining: Promise<void> | undefined;
  private client: { connection: Connection; producer: Promise<Producer> } | undefined;
  private closed = false;

  constructor(
    private readonly settings: KafkaSettings,
    private readonly topic: string,
  ) {}

  /** If the messages name their partition, resolves with an offset there that they all lie below. */
  async write(messages: readonly OutgoingMessage[]): Promise<number> {
    if (this.closed) throw closedError();
    if (messages.length === 0) return 0;
    const sized = messages.map((message) => ({ message, bytes: this.framedBytes(message) }));
    return new Promise((resolve, reject) => {
      const call = { unsent: messages.length, resolve, reject };
      for (const entry of sized) this.queue.push({ ...entry, call });
      this.draining ??= this.drain();
    });
  }

  async flushed(): Promise<void> {
    await this.draining;
  }

  /** Sends what is queued, then disconnects. */
  async close(): Promise<void> {
    this.closed = true;
    await this.draining;
    this.disconnect();
  }

  /** Fails what is queued, and disconnects at once. */
  abort(): void {
    this.closed = true;
    this.fail(closedError(), () => true);
    this.disconnect();
  }

  private framedBytes(message: OutgoingMessage): number {
    const bytes = messageBytes(message);
    if (bytes > MAX_MESSAGE_BYTES) {
      const problem = `A message for ${this.topic} has ${bytes} bytes, and the limit is ${MAX_MESSAGE_BYTES}.`;
      throw new KernelError('TooLarge', `${problem} Send a reference instead.`);
    }
    return bytes + RECORD_FRAMING_BYTES + HEADER_FRAMING_BYTES * headersOf(message).length;
  }

  private async drain(): Promise<void> {
    let limit = MAX_MESSAGE_BYTES;
    // Lets the calls of one tick share the first request.
    await Promise.resolve();
    while (this.queue.length > 0) {
      const { batch, bytes } = this.nextBatch(limit);
      try {
        const ends = await withDeadline(SEND_LIMIT_MS, this.send(batch));
        this.queue.splice(0, batch.length);
        for (const { call, message } of batch) {
          if (--call.unsent === 0) call.resolve(ends.get(message.partition) ?? 0);
        }
      } catch (cause) {
        const error = toKernelError(cause, `write to ${this.topic}`);
        if (error.code !== 'TooLarge') {
          // Later calls fail too, or they would overtake the one that its caller is about to repeat.
          this.fail(error, () => true);
          this.disconnect();
        } else if (batch.length > 1) limit = bytes / 2;
        else this.fail(error, (call) => call === batch[0]?.call);
      }
    }
    this.draining = undefined;
  }

  private nextBatch(limit: number): { batch: Entry[]; bytes: number } {
    const batch: Entry[] = [];
    let bytes = 0;
    for (const entry of this.queue) {
      if (batch.length > 0 && bytes + entry.bytes > limit) break;
      batch.push(entry);
      bytes += entry.bytes;
    }
    return { batch, bytes };
  }

  private fail(error: KernelError, isAffected: (call: Call) => boolean): void {
    for (const { call } of this.queue) if (isAffected(call)) call.reject(error);
    this.queue = this.queue.filter(({ call }) => !isAffected(call));
  }

  /** Gives the offset after the batch on each partition that its messages name. */
  private async send(batch: readonly Entry[]): Promise<Map<number | undefined, number>> {
    const messages = batch.map(({ message }) => ({
      key: message.key,
      value: message.value ?? null,
      partition: message.partition,
      headers: Object.fromEntries(headersOf(message)),
    }));
    const producer = await this.connect();
    const written = await producer.send({ topic: this.topic, acks: ALL_REPLICAS, messages });
    const countOn = (partition: number): number =>
      messages.filter((one) => one.partition === partition).length;
    return new Map(
      written.map(({ partition, baseOffset }) => [partition, Number(baseOffset) + countOn(partition)]),
    );
  }

  private connect(): Promise<Producer> {
    if (this.client === undefined) {
      const connection = openConnection(this.settings);
      // Not `idempotent`: after a failure kafkajs reuses sequence numbers, so new messages can pass for repeats.
      const producer = connection.kafka.producer({
        createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
        allowAutoTopicCreation: false,
      });
      this.client = { connection, producer: producer.connect().then(() => producer) };
    }
    return this.client.producer;
  }

  private disconnect(): void {
    this.client?.connection.destroy();
    this.client = undefined;
  }
}
