import { KernelError } from '#sdk';
import { segment } from '../segments.js';

// The records of a thread's branch. docs/langgraph.md promises this layout to users.

export const FORMAT = 1;
export const THREAD_PREFIX = 'thread:';
export const COMPONENT = 'thread';
export const INFO_PATH = [COMPONENT, 'info'];
const CHECKPOINT_ID_BYTES = 256;

export interface ThreadInfo {
  format: number;
  id: string;
  /** Deleting the thread raises it, which hides every older record at once. */
  generation: number;
}

export type Bytes = { text: string } | { base64: string };
/** What the serializer gave: in place, or as the key of a blob. */
export type StoredValue = { type: string } & (Bytes | { blob: string });
export type BlobRecord = Bytes | { parts: string[] };
/** Stands for a record too large to keep in place. The blob holds its JSON. */
export type Spilled = { spilled: string };

export interface StoredChannel {
  name: string;
  version?: number | string;
  value: StoredValue;
}

export interface CheckpointRecord {
  id: string;
  namespace: string;
  parent?: string;
  /** All of the checkpoint but its channels' values. */
  checkpoint: StoredValue;
  metadata: StoredValue;
  channels: StoredChannel[];
}

export interface StoredWrite {
  index: number;
  channel: string;
  taskPath: string;
  value: StoredValue;
}

export interface TaskRecord {
  task: string;
  writes: StoredWrite[];
}

export function threadBranch(threadId: string): string {
  return THREAD_PREFIX + segment(threadId);
}

/** Listings only ascend. These keys ascend as ids descend, so the latest checkpoint is the first record. */
function descendingKey(id: string): string {
  const bytes = Buffer.from(id);
  if (bytes.length > CHECKPOINT_ID_BYTES || !id.isWellFormed()) {
    throw new KernelError(
      'InvalidInput',
      `A checkpoint id is well-formed text of up to ${CHECKPOINT_ID_BYTES} bytes. Use the ids that LangGraph makes.`,
    );
  }
  return `${Buffer.from(bytes.map((byte) => ~byte)).toString('hex')}~`;
}

/** The paths of one generation of a thread. */
export class Paths {
  readonly root: readonly string[];

  constructor(readonly generation: number) {
    this.root = [COMPONENT, String(generation)];
  }

  checkpoints(namespace?: string): string[] {
    return [...this.root, 'checkpoints', ...(namespace === undefined ? [] : [segment(namespace)])];
  }

  checkpoint(namespace: string, id: string): string[] {
    return [...this.checkpoints(namespace), descendingKey(id)];
  }

  tasks(namespace: string, checkpointId: string): string[] {
    return [...this.root, 'writes', segment(namespace), segment(checkpointId)];
  }

  task(namespace: string, checkpointId: string, taskId: string): string[] {
    return [...this.tasks(namespace, checkpointId), segment(taskId)];
  }

  blob(key: string): string[] {
    return [...this.root, 'blobs', key];
  }
}
