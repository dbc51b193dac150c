import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Admin, Batch, Consumer, EachBatchPayload } from 'kafkajs';
import { messageOf } from '#protocol';
import { isFault } from '../faults.js';
import { groupOf, type KafkaSettings } from '../settings.js';
import { pause } from '../timing.js';
import { TopicWriter } from '../topic-writer.js';
import { topicsOf } from '../topics.js';
import type { FetchedRecord } from '../wire/record-batch.js';
import type { Context, Place, Range } from './context.js';
import { storedRanges, unreadRanges } from './offsets.js';
import { ParkedPartition } from './parked-partition.js';
import type { ActivationOptions } from './ports.js';
import { ProposalPartition } from './proposal-partition.js';

const TICK_MS = 50;
const COMMIT_EVERY_MS = 250;
const MEASURE_EVERY_MS = 5000;
const DRAIN_LIMIT_MS = 10_000;

type Partition = ProposalPartition | ParkedPartition;

const nameOf = ({ topic, partition }: Place): string => `${topic}/${partition}`;
const selection = ({ topic, partition }: Place): { topic: string; partitions: number[] }[] => [
  { topic, partitions: [partition] },
];

/** The partitions that this member owns from one rebalance to the next. Nothing of it outlives that. */
export class Assignment {
  private readonly ending = new AbortController();
  private readonly context: Context;
  private readonly settings: KafkaSettings;
  private readonly partitions = new Map<string, Partition>();
  private readonly proposals: ProposalPartition[] = [];
  private readonly parked: ParkedPartition[] = [];
  private readonly fetching = new Set<Partition>();
  private readonly committed = new Map<Partition, number>();
  private readonly rereads = new Map<Partition, number>();
  private submitsInFlight = 0;
  private loaded = false;
  private halted = false;
  private ticker: NodeJS.Timeout | undefined;

  constructor(
    { settings, submit, logger }: ActivationOptions,
    private readonly consumer: Consumer,
    private readonly admin: Admin,
  ) {
    const topics = topicsOf(settings);
    this.settings = settings;
    // Each dead letter that waits for the broker listens.
    setMaxListeners(0, this.ending.signal);
    this.context = {
      logger,
      signal: this.ending.signal,
      deadLetters: new TopicWriter(settings, topics.deadLetters),
      parked: new TopicWriter(settings, topics.parked),
      submit: async (envelope, meta) => {
        this.submitsInFlight++;
        try {
          return await submit(envelope, meta);
        } finally {
          this.submitsInFlight--;
        }
      },
    };
  }

  get ready(): boolean {
    return this.loaded && !this.halted && this.parked.every((partition) => partition.branchesKnown);
  }

  get lag(): number {
    return this.proposals.reduce((sum, partition) => sum + partition.lag, 0);
  }

  get parkedBranches(): number {
    return this.parked.reduce((sum, partition) => sum + partition.branchCount, 0);
  }

  /** Reads where the group stands, and starts there. The seeks void any batch from before the rebalance. */
  async load(owned: Partial<Record<string, number[]>>): Promise<void> {
    const topics = topicsOf(this.settings);
    const placesOf = (topic: string): Place[] =>
      (owned[topic] ?? []).map((partition) => ({ topic, partition }));
    const [proposalPlaces, parkedPlaces] = [placesOf(topics.proposals), placesOf(topics.parked)];
    this.consumer.pause([...proposalPlaces, ...parkedPlaces].flatMap(selection));

    const proposalRanges = await unreadRanges(this.admin, groupOf(this.settings), topics.proposals);
    const parkedRanges = await unreadRanges(this.admin, groupOf(this.settings), topics.parked);
    if (this.halted) return;

    for (const place of parkedPlaces) {
      const range = required(parkedRanges.get(place.partition));
      this.parked.push(this.adopt(new ParkedPartition(this.context, place, range), range));
    }
    for (const place of proposalPlaces) {
      const range = required(proposalRanges.get(place.partition));
      const parking = this.parked.find(
        (other) => other.place.partition === place.partition % parkedRanges.size,
      );
      this.proposals.push(
        this.adopt(new ProposalPartition(this.context, place, range, required(parking)), range),
      );
    }
    this.loaded = true;
    this.steer();
    this.ticker = setInterval(() => this.steer(), TICK_MS);
    void this.repeat(COMMIT_EVERY_MS, () => this.commit());
    void this.repeat(MEASURE_EVERY_MS, () => this.measure());
  }

  /** Returns at once, so that kafkajs goes on fetching and sending heartbeats whatever `submit` does. */
  receive(payload: EachBatchPayload): void {
    const { batch } = payload;
    const partition = this.partitions.get(nameOf(batch));
    if (partition === undefined || this.halted || payload.isStale()) return;
    const { fetchedOffset } = batch as Batch & { fetchedOffset: string };
    if (Number(fetchedOffset) > partition.position) return this.reread(partition);
    for (const record of batch.messages as unknown as FetchedRecord[]) partition.take(record);
    partition.skipTo(Number(batch.lastOffset()) + 1);
    partition.end = Number(batch.highWatermark);
    // This moves only the fetch position.
    payload.resolveOffset(batch.lastOffset());
    this.steerFetching(partition);
  }

  /** For a batch of only transaction markers and aborted messages, which kafkajs does not deliver. */
  passOver(place: Place, first: number, end: number): void {
    const partition = this.partitions.get(nameOf(place));
    if (partition === undefined || this.halted) return;
    // kafkajs does not say where this fetch began. A gap that shows again is one in the topic itself.
    if (first > partition.position && this.rereads.get(partition) !== partition.position)
      return this.reread(partition);
    partition.skipTo(end);
  }

  /** Lets the calls in flight answer, within a limit, and commits what is finished. */
  async drain(): Promise<void> {
    this.halt();
    const limit = performance.now() + DRAIN_LIMIT_MS;
    while (this.submitsInFlight > 0 && performance.now() < limit) await sleep(TICK_MS);
    await Promise.all([this.context.deadLetters.flushed(), this.context.parked.flushed()]);
    // Lets the answers to the last writes be noted.
    await sleep(0);
    await this.commit();
  }

  /** Drops all that is unfinished. The next owner reads it again. */
  end(): void {
    this.halt();
    this.ending.abort();
    this.context.deadLetters.abort();
    this.context.parked.abort();
  }

  /** A failure is only logged: the next commit covers it, or the next owner repeats some work. */
  async commit(): Promise<void> {
    const moved = [...this.partitions.values()]
      .map((partition) => ({ partition, offset: partition.finishedBelow }))
      .filter(({ partition, offset }) => offset !== this.committed.get(partition));
    if (moved.length === 0) return;
    try {
      await this.consumer.commitOffsets(
        moved.map(({ partition, offset }) => ({ ...partition.place, offset: String(offset) })),
      );
      for (const { partition, offset } of moved) this.committed.set(partition, offset);
    } catch (error) {
      if (isFault(error, 'REBALANCE_IN_PROGRESS', 'ILLEGAL_GENERATION', 'UNKNOWN_MEMBER_ID')) return;
      this.context.logger.warn({ reason: messageOf(error) }, 'Offsets could not be committed');
    }
  }

  private adopt<T extends Partition>(partition: T, { start }: Range): T {
    this.partitions.set(nameOf(partition.place), partition);
    this.committed.set(partition, start);
    this.consumer.seek({ ...partition.place, offset: String(start) });
    return partition;
  }

  /** A fetch from before the rebalance may land after the seek, and must not carry the position past a gap. */
  private reread(partition: Partition): void {
    this.rereads.set(partition, partition.position);
    this.consumer.seek({ ...partition.place, offset: String(partition.position) });
  }

  private halt(): void {
    this.halted = true;
    clearInterval(this.ticker);
    for (const partition of this.partitions.values()) partition.halt();
  }

  private steer(): void {
    for (const partition of this.parked) {
      const offset = partition.review();
      if (offset !== undefined) this.consumer.seek({ ...partition.place, offset: String(offset) });
    }
    for (const partition of this.partitions.values()) this.steerFetching(partition);
  }

  private steerFetching(partition: Partition): void {
    const wanted = partition instanceof ParkedPartition || partition.wantsMore;
    if (wanted === this.fetching.has(partition)) return;
    if (wanted) {
      this.fetching.add(partition);
      this.consumer.resume(selection(partition.place));
    } else {
      this.fetching.delete(partition);
      this.consumer.pause(selection(partition.place));
    }
  }

  /** Keeps the lag true while a partition is paused, and passes over what retention has removed. */
  private async measure(): Promise<void> {
    const { proposals, parked } = topicsOf(this.settings);
    for (const topic of [proposals, parked]) {
      for (const [number, range] of await storedRanges(this.admin, topic)) {
        const partition = this.partitions.get(nameOf({ topic, partition: number }));
        if (partition === undefined) continue;
        partition.end = Math.max(partition.end, range.end);
        partition.skipTo(range.start);
      }
    }
  }

  private async repeat(everyMs: number, work: () => Promise<void>): Promise<void> {
    const { signal } = this.ending;
    for (await pause(everyMs, signal); !this.halted; await pause(everyMs, signal)) {
      // A broker that is away shows in the consumer's own requests too, which report it.
      await work().catch(() => undefined);
    }
  }
}

function required<T>(value: T | undefined): T {
  if (value === undefined) throw new Error('The partitions changed during the rebalance');
  return value;
}
