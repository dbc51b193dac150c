import { isDeepStrictEqual } from 'node:util';
import {
  WRITES_IDX_MAP,
  type ChannelVersions,
  type Checkpoint,
  type CheckpointMetadata,
  type PendingWrite,
  type SerializerProtocol,
} from '@langchain/langgraph-checkpoint';
import type { StoredChannel } from './layout.js';
import { serialize, type Serialized } from './serialized.js';
import type { Step } from './step.js';

// What `put` and `putWrites` add to a step. Values are serialized at the call, before the graph can change them.

export type Edit = (step: Step) => Promise<void>;

/** A channel's value is repeated in each later checkpoint, so only a short one is kept in place. */
const INLINE_CHANNEL_BYTES = 128;

export interface NewCheckpoint {
  readonly namespace: string;
  readonly parentId: string | undefined;
  readonly checkpoint: Checkpoint;
  readonly metadata: CheckpointMetadata;
  readonly newVersions: ChannelVersions | undefined;
}

export interface NewWrites {
  readonly namespace: string;
  readonly checkpointId: string;
  readonly taskId: string;
  readonly taskPath: string;
  readonly writes: readonly PendingWrite[];
}

function own<T>(object: Record<string, T>, key: string): T | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

export async function checkpointEdit(serde: SerializerProtocol, input: NewCheckpoint): Promise<Edit> {
  const { namespace, parentId, newVersions } = input;
  const { channel_values: values = {}, ...rest } = input.checkpoint;
  const serializeChannel = (name: string, value: unknown): Promise<Serialized> =>
    serialize(serde, value, `the channel ${JSON.stringify(name)}`);
  const [checkpoint, metadata, channels] = await Promise.all([
    serialize(serde, rest, 'the checkpoint'),
    serialize(serde, input.metadata, "the checkpoint's metadata"),
    Promise.all(
      Object.entries(values).map(async ([name, value]) => {
        const version = own(rest.channel_versions ?? {}, name);
        const isNew = version === undefined || !newVersions || Object.hasOwn(newVersions, name);
        return { name, version, value, fresh: isNew ? await serializeChannel(name, value) : undefined };
      }),
    ),
  ]);
  // The contract has a root keep only its new versions. A copy of a root lists none, and needs them all.
  const keepsOnlyNew = parentId === undefined && input.metadata?.source !== 'fork';

  return async (step) => {
    const parent = parentId === undefined ? undefined : await step.checkpoint(namespace, parentId);
    const inherited = new Map(parent?.channels.map((channel) => [channel.name, channel]));
    const stored: StoredChannel[] = [];
    for (const { name, version, value, fresh } of channels) {
      // Forks reuse version numbers, so a version only means something beside the parent's.
      const before = inherited.get(name);
      if (!fresh && before && before.version === version) stored.push(before);
      else if (fresh || !keepsOnlyNew) {
        if (before) await step.learn(before.value);
        const serialized = fresh ?? (await serializeChannel(name, value));
        stored.push({ name, version, value: step.store(serialized, INLINE_CHANNEL_BYTES) });
      }
    }
    step.putCheckpoint({
      id: rest.id,
      namespace,
      parent: parentId,
      checkpoint: step.store(checkpoint),
      metadata: step.store(metadata),
      channels: stored,
    });
  };
}

export async function writesEdit(serde: SerializerProtocol, input: NewWrites): Promise<Edit> {
  const { namespace, checkpointId, taskId, taskPath } = input;
  const writes = await Promise.all(
    input.writes.map(async ([channel, value], position) => ({
      index: own(WRITES_IDX_MAP, channel) ?? position,
      channel,
      value: await serialize(serde, value, `the write to ${JSON.stringify(channel)}`),
    })),
  );

  return async (step) => {
    const before = (await step.task(namespace, checkpointId, taskId))?.writes ?? [];
    const byIndex = new Map(before.map((write) => [write.index, write]));
    for (const { index, channel, value } of writes) {
      // A task's first result stands. Errors, interrupts and resumes have negative indexes, and the last stands.
      if (index >= 0 && byIndex.has(index)) continue;
      byIndex.set(index, { index, channel, taskPath, value: step.store(value) });
    }
    const after = [...byIndex.values()];
    if (!isDeepStrictEqual(after, before))
      step.putTask(namespace, checkpointId, { task: taskId, writes: after });
  };
}
