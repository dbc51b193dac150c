import type { Admin, Consumer } from 'kafkajs';
import { type Connection, openConnection, RETRY } from '../connection.js';
import { groupOf } from '../settings.js';
import { withDeadline } from '../timing.js';
import { topicsOf } from '../topics.js';
import { decodeFetchesSafely } from '../wire/fetch.js';
import { parkingAssigner } from './assigner.js';
import { Assignment } from './assignment.js';
import type { ActivationOptions } from './ports.js';

/** Also how late a paused partition may resume. */
const FETCH_WAIT_MS = 200;
const HEARTBEAT_MAX_MS = 1000;
const REBALANCE_LIMIT_MS = 60_000;
const DRAIN_LIMIT_MS = 20_000;
const LEAVE_LIMIT_MS = 5000;

/** One kafkajs consumer, from connecting to its first crash. It is never used again after that. */
export class Member {
  assignment: Assignment | undefined;
  /** Whether it ever got as far as owning partitions. */
  joined = false;
  private readonly connection: Connection;
  private readonly consumer: Consumer;
  private readonly admin: Admin;
  private heardAt = -Infinity;
  private watchdog: NodeJS.Timeout | undefined;
  private over = false;

  constructor(private readonly options: ActivationOptions) {
    const { settings } = options;
    const assigner = parkingAssigner(topicsOf(settings));
    this.connection = openConnection(settings);
    this.admin = this.connection.kafka.admin();
    this.consumer = this.connection.kafka.consumer({
      groupId: groupOf(settings),
      sessionTimeout: settings.sessionTimeoutMs,
      rebalanceTimeout: REBALANCE_LIMIT_MS,
      heartbeatInterval: Math.min(settings.sessionTimeoutMs / 4, HEARTBEAT_MAX_MS),
      maxWaitTimeInMs: FETCH_WAIT_MS,
      allowAutoTopicCreation: false,
      retry: { ...RETRY, restartOnFailure: () => Promise.resolve(false) },
      partitionAssigners: [
        (given) => {
          // An assigner is the only place where kafkajs shows a consumer's cluster.
          decodeFetchesSafely(given.cluster);
          return assigner(given);
        },
      ],
    });
  }

  get ready(): boolean {
    const inTouch = performance.now() - this.heardAt < this.options.settings.sessionTimeoutMs;
    return inTouch && this.assignment?.ready === true;
  }

  /** Consumes until something fails, and resolves with that. */
  run(): Promise<unknown> {
    return new Promise((fail) => {
      this.listen(fail);
      this.start().catch(fail);
    });
  }

  async drain(): Promise<void> {
    this.over = true;
    if (this.assignment) await withDeadline(DRAIN_LIMIT_MS, this.assignment.drain()).catch(() => undefined);
  }

  async close(): Promise<void> {
    this.over = true;
    clearTimeout(this.watchdog);
    this.release();
    // Leaving spares the others the session timeout.
    await withDeadline(LEAVE_LIMIT_MS, this.consumer.disconnect()).catch(() => undefined);
    this.connection.destroy();
  }

  private async start(): Promise<void> {
    const { proposals, parked } = topicsOf(this.options.settings);
    await this.admin.connect();
    await this.consumer.connect();
    await this.consumer.subscribe({ topics: [proposals, parked], fromBeginning: true });
    if (this.over) return;
    await this.consumer.run({
      autoCommit: false,
      eachBatchAutoResolve: false,
      eachBatch: (payload) => Promise.resolve(this.assignment?.receive(payload)),
    });
  }

  private listen(fail: (error: unknown) => void): void {
    const { consumer, options } = this;
    const { events } = consumer;
    // No request takes this long, so silence means that kafkajs has hung without crashing.
    const silenceMs = 2 * REBALANCE_LIMIT_MS + options.settings.sessionTimeoutMs;
    this.watchdog = setTimeout(() => fail(new Error(`No heartbeat for ${silenceMs} ms`)), silenceMs);
    const heard = (): void => {
      this.heardAt = performance.now();
      if (!this.over) this.watchdog?.refresh();
    };

    consumer.on(events.HEARTBEAT, heard);
    consumer.on(events.CRASH, ({ payload }) => fail(payload.error));
    consumer.on(events.STOP, () => this.release());
    consumer.on(events.END_BATCH_PROCESS, ({ payload }) => {
      if (payload.batchSize === 0)
        this.assignment?.passOver(payload, Number(payload.firstOffset), Number(payload.lastOffset) + 1);
    });
    consumer.on(events.REBALANCING, () => {
      // The coordinator still takes commits until this member has joined again.
      void this.assignment?.commit();
      this.release();
    });
    consumer.on(events.GROUP_JOIN, ({ payload }) => {
      this.release();
      if (this.over) return;
      heard();
      const assignment = (this.assignment = new Assignment(options, consumer, this.admin));
      options.logger.info({ partitions: payload.memberAssignment }, 'Joined the consumer group');
      assignment.load(payload.memberAssignment).then(
        () => (this.joined = true),
        (error: unknown) => assignment === this.assignment && fail(error),
      );
    });
  }

  private release(): void {
    this.assignment?.end();
    this.assignment = undefined;
  }
}
