import { sizeOf, type Change } from '../batches.js';
import { toBlobRecord, toStoredBytes, type Blob, type Content } from './blob-tree.js';
import type { CheckpointRecord, Spilled, StoredValue, TaskRecord } from './layout.js';
import { Serialized } from './serialized.js';
import type { View } from './view.js';

const INLINE_BYTES = 2048;
const SPILL_BYTES = 64 * 1024;

/** The checkpoints and writes that go into one proposal. Its reads see them on top of the view. */
export class Step {
  /** The blobs that the branch does not have yet. */
  readonly blobs = new Map<string, Content>();
  recordBytes = 0;
  private readonly changes = new Map<string, Change>();
  private readonly tasks = new Map<string, TaskRecord>();
  private readonly checkpoints: CheckpointRecord[] = [];

  constructor(readonly view: View) {}

  async checkpoint(namespace: string, id: string): Promise<CheckpointRecord | undefined> {
    const own = this.checkpoints.findLast((each) => each.namespace === namespace && each.id === id);
    return own ?? this.view.checkpoint(namespace, id);
  }

  async latestId(namespace: string): Promise<string | undefined> {
    const all = [await this.view.latest(namespace), ...this.checkpoints];
    const ids = all.flatMap((each) => (each?.namespace === namespace ? each.id : []));
    return ids.sort().at(-1);
  }

  async task(namespace: string, checkpointId: string, taskId: string): Promise<TaskRecord | undefined> {
    const path = this.view.paths.task(namespace, checkpointId, taskId);
    return this.tasks.get(JSON.stringify(path)) ?? this.view.record<TaskRecord>(path);
  }

  putCheckpoint(record: CheckpointRecord): void {
    this.put(this.view.paths.checkpoint(record.namespace, record.id), record);
    this.checkpoints.push(record);
  }

  putTask(namespace: string, checkpointId: string, record: TaskRecord): void {
    const path = this.view.paths.task(namespace, checkpointId, record.task);
    this.put(path, record);
    this.tasks.set(JSON.stringify(path), record);
  }

  store(value: Serialized, inlineBytes: number = INLINE_BYTES): StoredValue {
    const { type, bytes } = value;
    return bytes.length > inlineBytes
      ? { type, blob: this.add(value.blob) }
      : { type, ...toStoredBytes(bytes) };
  }

  /** Finds which blobs of an earlier value the branch has, so that its next version adds only the others. */
  async learn(value: StoredValue): Promise<void> {
    if (!('blob' in value) || this.blobs.has(value.blob) || this.view.stored.has(value.blob)) return;
    await this.view.bytes(value);
  }

  recordChanges(): Change[] {
    return [...this.changes.values()];
  }

  blobChanges(): Change[] {
    const { paths } = this.view;
    return Array.from(this.blobs, ([key, content]) => ({
      op: 'put',
      path: paths.blob(key),
      value: toBlobRecord(content),
    }));
  }

  /** Tells the view what has been committed. */
  settle(): void {
    for (const record of this.checkpoints) this.view.remember(record);
    for (const [key, content] of this.blobs) {
      this.view.stored.add(key);
      this.view.cache.set(key, content);
    }
  }

  private put(path: string[], record: CheckpointRecord | TaskRecord): void {
    const spill = (): Spilled => ({
      spilled: this.add(new Serialized('json', Buffer.from(JSON.stringify(record))).blob),
    });
    const change: Change = { op: 'put', path, value: sizeOf(record) > SPILL_BYTES ? spill() : record };
    this.changes.set(JSON.stringify(path), change);
    this.recordBytes += sizeOf(change);
  }

  private add({ key, content, parts }: Blob): string {
    if (this.view.stored.has(key) || this.blobs.has(key)) return key;
    for (const part of parts) this.add(part);
    this.blobs.set(key, content);
    return key;
  }
}
