import { isDeepStrictEqual } from 'node:util';
import {
  BaseCheckpointSaver,
  type ChannelVersions,
  type Checkpoint,
  type CheckpointListOptions,
  type CheckpointMetadata,
  type CheckpointTuple,
  type DeltaChannelHistory,
  type PendingWrite,
  type SerializerProtocol,
} from '@langchain/langgraph-checkpoint';
import { LRUCache } from 'lru-cache';
import type { Client } from '#sdk';
import { Ledger } from '../ledger.js';
import { refuseOthers } from '../options.js';
import { addressOf, configOf, required, type Config } from './address.js';
import { BlobCache } from './blob-cache.js';
import { checkpointEdit, writesEdit, type Edit } from './edits.js';
import { THREAD_PREFIX, threadBranch, type CheckpointRecord } from './layout.js';
import { findCheckpoints } from './listing.js';
import { ForkDetector, requireLatestParent } from './strict.js';
import { Thread } from './thread.js';
import { TupleReader } from './tuples.js';

const REMEMBERED_THREADS = 1000;

export interface SaverOptions {
  /** Each thread is a branch of this subject. */
  subject: string;
  /** Refuses the second of two runs that go on from the same checkpoint. Forks and time travel still work. */
  strict?: boolean;
  serde?: SerializerProtocol;
}

/** A LangGraph checkpointer. A write resolves only when the kernel has committed it. */
export class ContinuitySaver extends BaseCheckpointSaver {
  readonly #ck: Client;
  readonly #subject: string;
  /** Only in strict mode. */
  readonly #forks: ForkDetector | undefined;
  readonly #blobs = new BlobCache();
  readonly #threads = new LRUCache<string, Thread>({ max: REMEMBERED_THREADS });

  constructor(ck: Client, { subject, strict = false, serde, ...others }: SaverOptions) {
    super(serde);
    refuseOthers('ContinuitySaver', others, 'subject, strict, serde');
    // A bad name fails here and not in the middle of a run.
    ck.subject([subject]);
    this.#ck = ck;
    this.#subject = subject;
    this.#forks = strict ? new ForkDetector() : undefined;
  }

  getTuple(config: Config): Promise<CheckpointTuple | undefined> {
    return this.#read(config, async (reader, record) => record && reader.tuple(record));
  }

  async *list(config: Config, options: CheckpointListOptions = {}): AsyncGenerator<CheckpointTuple> {
    const { threadId, namespace, checkpointId } = addressOf(config);
    const filter = Object.entries(options.filter ?? {}).filter(([, value]) => value !== undefined);
    const before = options.before && addressOf(options.before).checkpointId;
    let left = Math.ceil(options.limit ?? Infinity);
    if (left <= 0) return;
    const threads = threadId ? this.#thread(threadBranch(threadId)) : this.#allThreads();
    const most = filter.length > 0 ? undefined : left;
    const found = findCheckpoints(threads, { namespace, checkpointId, before, most });
    for await (const { thread, view, record } of found) {
      const reader = new TupleReader(this.serde, view);
      const tuple = await thread.unlessDeleted(view, async () => {
        const metadata: Record<string, unknown> = filter.length > 0 ? await reader.metadata(record) : {};
        const matches = filter.every(([key, value]) => isDeepStrictEqual(metadata?.[key], value));
        return matches ? reader.tuple(record) : undefined;
      });
      if (!tuple) continue;
      yield tuple;
      if (--left === 0) return;
    }
  }

  async put(
    config: Config,
    checkpoint: Checkpoint,
    metadata: CheckpointMetadata,
    newVersions: ChannelVersions,
  ): Promise<Config> {
    const { namespace = '', checkpointId: parentId, ...address } = addressOf(config);
    const threadId = required(address.threadId, 'thread_id');
    const input = { namespace, parentId, checkpoint, metadata, newVersions };
    const guarded = this.#forks?.isDeliberate(config, input) === false;
    const guard: Edit = (step) => requireLatestParent(step, threadId, input);
    await this.#write(threadId, () => checkpointEdit(this.serde, input), guarded ? guard : undefined);
    return configOf(threadId, namespace, checkpoint.id);
  }

  async putWrites(config: Config, writes: PendingWrite[], taskId: string, taskPath = ''): Promise<void> {
    const { namespace = '', ...address } = addressOf(config);
    const threadId = required(address.threadId, 'thread_id');
    const checkpointId = required(address.checkpointId, 'checkpoint_id');
    const input = { namespace, checkpointId, taskId, taskPath, writes };
    await this.#write(threadId, () => writesEdit(this.serde, input));
  }

  /** The thread reads as empty afterwards, and its id can be used again. The branch's history keeps it. */
  async deleteThread(threadId: string): Promise<void> {
    const id = required(addressOf({ configurable: { thread_id: threadId } }).threadId, 'thread_id');
    await this.#thread(threadBranch(id)).delete();
  }

  override async getDeltaChannelHistory(options: {
    config: Config;
    channels: string[];
  }): Promise<Record<string, DeltaChannelHistory>> {
    const { config, channels } = options;
    const found = await this.#read(config, (reader, record) => reader.history(record, channels));
    return found ?? Object.fromEntries(channels.map((name) => [name, { writes: [] }]));
  }

  async #read<T>(
    config: Config,
    read: (reader: TupleReader, record: CheckpointRecord | undefined) => Promise<T>,
  ): Promise<T | undefined> {
    const { threadId, namespace = '', checkpointId } = addressOf(config);
    if (!threadId) return undefined;
    if (checkpointId) this.#forks?.noteRead(checkpointId);
    const thread = this.#thread(threadBranch(threadId));
    const view = await thread.current();
    return thread.unlessDeleted(view, async () => {
      const record = await (checkpointId ? view.checkpoint(namespace, checkpointId) : view.latest(namespace));
      return read(new TupleReader(this.serde, view), record);
    });
  }

  /** Takes its place in the thread's queue at once, so that writes keep the order of the calls. */
  #write(threadId: string, prepare: () => Promise<Edit>, guard?: Edit): Promise<void> {
    const thread = this.#thread(threadBranch(threadId));
    const edit = prepare();
    // A failure is reported when the edit's turn comes.
    edit.catch(() => undefined);
    return thread.write(threadId, async (step) => {
      await guard?.(step);
      return (await edit)(step);
    });
  }

  #thread(branch: string): Thread {
    let thread = this.#threads.get(branch);
    if (!thread) {
      thread = new Thread(new Ledger(this.#ck, [this.#subject, branch]), this.#blobs);
      this.#threads.set(branch, thread);
    }
    return thread;
  }

  async *#allThreads(): AsyncGenerator<Thread> {
    for await (const { branch } of this.#ck.branches({ subject: [this.#subject] })) {
      const name = decodeURIComponent(branch.slice(branch.indexOf('/') + 1));
      if (name.startsWith(THREAD_PREFIX)) yield this.#thread(name);
    }
  }
}
