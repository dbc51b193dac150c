import { EventEmitter } from 'node:events';
import type { Connection } from '../../../../libs/kafka/src/connection.js';
import type { Process } from '../process.js';
import {
  nameOf,
  PARTITIONS,
  TOPICS,
  type Broker,
  type GroupMember,
  type Place,
  type Produced,
} from './broker.js';
import { writing } from './remote-stores.js';

// A double of the part of kafkajs that the activator uses.

type Selection = readonly { topic: string; partitions: number[] }[];
type Offset = Place & { readonly offset: string };

interface Cursor extends Place {
  offset: number;
  paused: boolean;
  fetching: boolean;
}

const EVENTS = ['HEARTBEAT', 'CRASH', 'STOP', 'END_BATCH_PROCESS', 'REBALANCING', 'GROUP_JOIN'];
const outage = (): Error => new Error('The broker did not answer.');
const done = (): Promise<void> => Promise.resolve();

class Consumer extends EventEmitter implements GroupMember {
  readonly events = Object.fromEntries(EVENTS.map((name) => [name, name]));
  readonly connect = done;
  readonly subscribe = done;
  private readonly cursors = new Map<string, Cursor>();
  private generation = 0;
  private eachBatch: (payload: object) => unknown = done;

  constructor(
    private readonly from: Process,
    private readonly broker: Broker,
  ) {
    super();
    from.onKill(() => this.emit('STOP'));
  }

  get reachable(): boolean {
    return this.from.alive && !this.from.paused;
  }

  run({ eachBatch }: { eachBatch: (payload: object) => unknown }): Promise<void> {
    this.eachBatch = eachBatch;
    return this.from.call(() => {
      this.broker.members.add(this);
      this.broker.rebalance();
    });
  }

  disconnect(): Promise<void> {
    this.cursors.clear();
    return this.from.call(() => {
      if (this.broker.members.delete(this)) this.broker.rebalance();
    });
  }

  assign(generation: number, partitions: number[]): void {
    void this.from.call(done).then(() => {
      if (generation < this.generation) return;
      this.emit('REBALANCING');
      this.cursors.clear();
      this.generation = generation;
      const memberAssignment = { [TOPICS.proposals]: partitions, [TOPICS.parked]: partitions };
      this.emit('GROUP_JOIN', { payload: { memberAssignment } });
    });
  }

  /** A new cursor, so that a fetch under way is dropped. */
  seek({ topic, partition, offset }: Offset): void {
    const name = nameOf({ topic, partition });
    const paused = this.cursors.get(name)?.paused ?? true;
    this.cursors.set(name, { topic, partition, offset: Number(offset), paused, fetching: false });
    this.fetch();
  }

  pause(selection: Selection, paused = true): void {
    for (const { topic, partitions } of selection) {
      for (const partition of partitions) {
        const cursor = this.cursors.get(nameOf({ topic, partition }));
        if (cursor) cursor.paused = paused;
      }
    }
  }

  resume(selection: Selection): void {
    this.pause(selection, false);
    this.fetch();
  }

  commitOffsets(offsets: readonly Offset[]): Promise<void> {
    const { generation, broker } = this;
    return writing(this.from, outage, () => {
      if (generation !== broker.generation)
        throw Object.assign(new Error('The group has moved on.'), { type: 'ILLEGAL_GENERATION' });
      for (const each of offsets) broker.committed.set(nameOf(each), Number(each.offset));
    });
  }

  fetch(): void {
    for (const cursor of this.cursors.values()) {
      const isBehind = cursor.offset < this.broker.records(cursor).length;
      if (isBehind && !cursor.paused && !cursor.fetching) void this.fetchFrom(cursor);
    }
  }

  private async fetchFrom(cursor: Cursor): Promise<void> {
    const { topic, partition, offset } = cursor;
    const records = this.broker.records(cursor);
    cursor.fetching = true;
    const messages = await this.from.call(() =>
      records.slice(offset, offset + this.from.world.dice.whole(1, 4)),
    );
    const lastOffset = (): string => String(offset + messages.length - 1);
    await this.eachBatch({
      batch: {
        topic,
        partition,
        messages,
        fetchedOffset: String(offset),
        lastOffset,
        highWatermark: String(records.length),
      },
      isStale: () => this.cursors.get(nameOf(cursor)) !== cursor,
      resolveOffset: (last: string) => (cursor.offset = Number(last) + 1),
    });
    cursor.fetching = false;
    this.fetch();
  }
}

export function connectTo(broker: Broker, from: Process): Connection {
  const placesOf = (topic: string): Place[] => PARTITIONS.map((partition) => ({ topic, partition }));
  const admin = {
    connect: done,
    fetchTopicOffsets: (topic: string) =>
      from.call(() =>
        placesOf(topic).map((place) => ({ ...place, low: 0, high: broker.records(place).length })),
      ),
    fetchOffsets: ({ topics }: { topics: string[] }) =>
      from.call(() =>
        topics.map((topic) => ({
          partitions: placesOf(topic).map((place) => ({
            ...place,
            offset: broker.committed.get(nameOf(place)) ?? -1,
          })),
        })),
      ),
  };
  const producer = {
    connect: done,
    send: ({ topic, messages }: { topic: string; messages: (Produced & { partition?: number })[] }) =>
      writing(from, outage, () =>
        placesOf(topic).map((place) => {
          const own = messages.filter(({ partition = 0 }) => partition === place.partition);
          return { ...place, baseOffset: broker.produce(place, own) };
        }),
      ),
  };
  const kafka = { admin: () => admin, producer: () => producer, consumer: () => new Consumer(from, broker) };
  return { kafka: kafka as unknown as Connection['kafka'], destroy: () => undefined };
}
