import { topicsOf } from '#kafka';
import type { FetchedRecord } from '../../../../libs/kafka/src/wire/record-batch.js';

export const TOPICS = topicsOf({ topicPrefix: 'ck' });
export const PARTITIONS = [0, 1];

export interface Place {
  readonly topic: string;
  readonly partition: number;
}

export interface Produced {
  readonly key?: string | Buffer | null;
  readonly value: string | Buffer | null;
  readonly headers?: Readonly<Record<string, string>>;
}

export interface GroupMember {
  /** A member that is not keeps working on its old partitions until it hears otherwise. */
  readonly reachable: boolean;
  assign(generation: number, partitions: number[]): void;
  fetch(): void;
}

export const nameOf = ({ topic, partition }: Place): string => `${topic}/${partition}`;

const bytesOf = (part: string | Buffer | null = null): Buffer | null =>
  typeof part === 'string' ? Buffer.from(part) : part;

/** A double of a Kafka broker, with one consumer group. */
export class Broker {
  generation = 0;
  readonly members = new Set<GroupMember>();
  readonly committed = new Map<string, number>();
  private readonly partitions = new Map<string, FetchedRecord[]>();

  records(place: Place): FetchedRecord[] {
    const records = this.partitions.get(nameOf(place)) ?? [];
    this.partitions.set(nameOf(place), records);
    return records;
  }

  all(topic: string): FetchedRecord[] {
    return PARTITIONS.flatMap((partition) => this.records({ topic, partition }));
  }

  /** Gives the offset of the first. */
  produce(place: Place, messages: readonly Produced[]): number {
    const records = this.records(place);
    const first = records.length;
    for (const { key, value, headers = {} } of messages) {
      records.push({
        offset: String(records.length),
        key: bytesOf(key),
        value: bytesOf(value),
        headers: Object.fromEntries(Object.entries(headers).map(([name, text]) => [name, Buffer.from(text)])),
        isControlRecord: false,
        transactionBy: undefined,
      });
    }
    for (const member of this.members) member.fetch();
    return first;
  }

  /** Whether the group has committed all of both topics that it reads. */
  get drained(): boolean {
    return [TOPICS.proposals, TOPICS.parked]
      .flatMap((topic) => PARTITIONS.map((partition) => ({ topic, partition })))
      .every((place) => (this.committed.get(nameOf(place)) ?? 0) === this.records(place).length);
  }

  rebalance(): void {
    const generation = ++this.generation;
    const present = [...this.members].filter(({ reachable }) => reachable);
    for (const member of this.members) {
      const owns = (partition: number): boolean =>
        present[(partition + generation) % present.length] === member;
      member.assign(generation, PARTITIONS.filter(owns));
    }
  }
}
