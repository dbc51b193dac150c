import { LRUCache } from 'lru-cache';
import { KernelError, type Branch, type Head, type NameInput, type StoredRecord } from '#sdk';
import type { BlobCache } from './blob-cache.js';
import { fromStoredBytes, keyOf, type Content } from './blob-tree.js';
import {
  FORMAT,
  INFO_PATH,
  Paths,
  type BlobRecord,
  type CheckpointRecord,
  type Spilled,
  type StoredValue,
  type TaskRecord,
  type ThreadInfo,
} from './layout.js';

const REMEMBERED_CHECKPOINTS = 8;
const READS_AT_ONCE = 32;
const PAGE = 200;

/** Reads a thread, and remembers what stays true for as long as nobody else writes to it. */
export class View {
  readonly paths: Paths;
  /** The blobs known to be in the branch, with all their parts. */
  readonly stored = new Set<string>();
  private readonly recent = new LRUCache<string, CheckpointRecord>({ max: REMEMBERED_CHECKPOINTS });

  private constructor(
    private readonly branch: Branch,
    readonly cache: BlobCache,
    public head: Head | undefined,
    public info: ThreadInfo | undefined,
  ) {
    this.paths = new Paths(info?.generation ?? 0);
  }

  static async at(branch: Branch, cache: BlobCache, head: Head | undefined): Promise<View> {
    const info = head && (await branch.get<ThreadInfo>(INFO_PATH));
    if (!info || info.format === FORMAT) return new View(branch, cache, head, info);
    throw new KernelError(
      'UnsupportedFormat',
      `${JSON.stringify(branch.name)} holds a thread in format ${JSON.stringify(info.format)}. Upgrade continuity-kernel.`,
    );
  }

  remember(record: CheckpointRecord): void {
    this.recent.set(JSON.stringify([record.namespace, record.id]), record);
  }

  async checkpoint(namespace: string, id: string): Promise<CheckpointRecord | undefined> {
    const known = this.recent.get(JSON.stringify([namespace, id]));
    return known ?? this.record<CheckpointRecord>(this.paths.checkpoint(namespace, id));
  }

  async latest(namespace: string): Promise<CheckpointRecord | undefined> {
    for await (const record of this.checkpoints(namespace, { page: 1 })) return record;
    return undefined;
  }

  /** Newest first within each namespace. `before` needs a namespace. */
  async *checkpoints(
    namespace: string | undefined,
    { before, page = PAGE }: { before?: string; page?: number },
  ): AsyncGenerator<CheckpointRecord> {
    const limit = Math.min(page, PAGE);
    let after: NameInput | undefined =
      before === undefined || namespace === undefined ? undefined : this.paths.checkpoint(namespace, before);
    // Page by page, because a listing that stays on an old head makes the kernel rebuild that head.
    while (this.info) {
      const records: StoredRecord[] = await this.branch.list(this.paths.checkpoints(namespace), {
        after,
        limit,
      });
      for (const { value } of records) yield await this.unspill<CheckpointRecord>(value);
      if (records.length < limit) return;
      after = records.at(-1)?.path;
    }
  }

  async tasks(namespace: string, checkpointId: string): Promise<TaskRecord[]> {
    const records = await this.branch.list(this.paths.tasks(namespace, checkpointId));
    return Promise.all(records.map(({ value }) => this.unspill<TaskRecord>(value)));
  }

  async record<T>(path: NameInput): Promise<T | undefined> {
    const value = this.info && (await this.branch.get<unknown>(path));
    return value === undefined ? undefined : this.unspill<T>(value);
  }

  async bytes(value: StoredValue): Promise<Uint8Array> {
    // A plain array of its own, since the serializer hands binary values to the graph as they are.
    return new Uint8Array('blob' in value ? await this.blob(value.blob) : fromStoredBytes(value));
  }

  private async unspill<T>(value: unknown): Promise<T> {
    const { spilled } = value as Partial<Spilled>;
    return (spilled === undefined ? value : JSON.parse((await this.blob(spilled)).toString())) as T;
  }

  private async blob(root: string): Promise<Buffer> {
    const found = new Map<string, Content>();
    for (let level = [root]; level.length > 0;) {
      const missing: string[] = [];
      for (const key of new Set(level)) {
        const content = this.cache.get(key);
        if (content) found.set(key, content);
        else missing.push(key);
      }
      for (let start = 0; start < missing.length; start += READS_AT_ONCE) {
        const keys = missing.slice(start, start + READS_AT_ONCE);
        await Promise.all(keys.map(async (key) => found.set(key, await this.fetch(key))));
      }
      const parts = level.map((key) => found.get(key)).filter((content) => Array.isArray(content));
      level = parts.flat().filter((key) => !found.has(key));
    }
    for (const key of found.keys()) this.stored.add(key);
    const piecesOf = (key: string): Buffer[] => {
      const content = found.get(key) ?? [];
      return Array.isArray(content) ? content.flatMap(piecesOf) : [content];
    };
    return Buffer.concat(piecesOf(root));
  }

  private async fetch(key: string): Promise<Content> {
    const path = this.paths.blob(key);
    const record = await this.branch.get<BlobRecord>(path);
    const content = record && ('parts' in record ? record.parts : fromStoredBytes(record));
    if (!content || keyOf(content) !== key) {
      throw new KernelError(
        'DamagedStore',
        `The record ${path.join('/')} of ${JSON.stringify(this.branch.name)} was changed or deleted outside the saver. Bring it back with \`ck restore\`.`,
      );
    }
    this.cache.set(key, content);
    return content;
  }
}
