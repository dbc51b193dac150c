import {
  compareWritesSortKeys,
  maxChannelVersion,
  TASKS,
  type Checkpoint,
  type CheckpointMetadata,
  type CheckpointPendingWrite,
  type CheckpointTuple,
  type DeltaChannelHistory,
  type SerializerProtocol,
} from '@langchain/langgraph-checkpoint';
import { configOf } from './address.js';
import type { CheckpointRecord, StoredValue } from './layout.js';
import type { View } from './view.js';

/** Before this format, a checkpoint's pending sends were its parent's writes to `TASKS`. */
const SENDS_IN_CHANNEL_SINCE = 4;

/** Turns a thread's records back into LangGraph's objects. */
export class TupleReader {
  constructor(
    private readonly serde: SerializerProtocol,
    private readonly view: View,
  ) {}

  metadata(record: CheckpointRecord): Promise<CheckpointMetadata> {
    return this.load(record.metadata);
  }

  async tuple(record: CheckpointRecord): Promise<CheckpointTuple> {
    const { namespace, id, parent } = record;
    const threadId = this.view.info?.id ?? '';
    const [checkpoint, metadata, pendingWrites] = await Promise.all([
      this.checkpoint(record),
      this.metadata(record),
      this.writes(namespace, id),
    ]);
    const tuple = { config: configOf(threadId, namespace, id), checkpoint, metadata, pendingWrites };
    return parent === undefined ? tuple : { ...tuple, parentConfig: configOf(threadId, namespace, parent) };
  }

  /** Each channel's writes since the nearest ancestor that holds its value. No other channel is loaded. */
  async history(
    from: CheckpointRecord | undefined,
    channels: string[],
  ): Promise<Record<string, DeltaChannelHistory>> {
    const histories = new Map(channels.map((name): [string, DeltaChannelHistory] => [name, { writes: [] }]));
    const open = new Set(channels);
    const visited = new Set<string>();
    for (let record = from; record?.parent !== undefined && open.size > 0 && !visited.has(record.parent);) {
      visited.add(record.parent);
      record = await this.view.checkpoint(record.namespace, record.parent);
      if (!record) break;
      const writes = await this.writes(record.namespace, record.id, open);
      for (const write of writes.reverse()) histories.get(write[1])?.writes.push(write);
      for (const { name, value } of record.channels) {
        const history = histories.get(name);
        if (history && open.delete(name)) history.seed = await this.load(value);
      }
    }
    for (const { writes } of histories.values()) writes.reverse();
    return Object.fromEntries(histories);
  }

  private async checkpoint(record: CheckpointRecord): Promise<Checkpoint> {
    const values = record.channels.map(async ({ name, value }) => [name, await this.load(value)] as const);
    const [rest, entries] = await Promise.all([
      this.load<Checkpoint>(record.checkpoint),
      Promise.all(values),
    ]);
    const checkpoint = { ...rest, channel_values: Object.fromEntries(entries) };
    if (checkpoint.v >= SENDS_IN_CHANNEL_SINCE || record.parent === undefined) return checkpoint;
    const sends = await this.writes(record.namespace, record.parent, new Set([TASKS]));
    const versions = Object.values(checkpoint.channel_versions);
    checkpoint.channel_values[TASKS] = sends.map(([, , value]) => value);
    checkpoint.channel_versions[TASKS] = versions.length > 0 ? maxChannelVersion(...versions) : 1;
    return checkpoint;
  }

  private async writes(namespace: string, id: string, only?: Set<string>): Promise<CheckpointPendingWrite[]> {
    const all = (await this.view.tasks(namespace, id))
      .flatMap(({ task, writes }) => writes.map((write) => ({ task, ...write })))
      .filter(({ channel }) => only?.has(channel) ?? true)
      .sort((a, b) => compareWritesSortKeys([a.taskPath, a.task, a.index], [b.taskPath, b.task, b.index]));
    const writes: CheckpointPendingWrite[] = [];
    for (const { task, channel, value } of all) writes.push([task, channel, await this.load(value)]);
    return writes;
  }

  private async load<T = unknown>(value: StoredValue): Promise<T> {
    return (await this.serde.loadsTyped(value.type, await this.view.bytes(value))) as T;
  }
}
