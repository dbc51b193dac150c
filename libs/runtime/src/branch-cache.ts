import { LRUCache } from 'lru-cache';
import {
  branchStream,
  emptyBranch,
  evolve,
  isProposalEvent,
  requireSoundFold,
  type Accepted,
  type Branch,
  type DecidedEvent,
} from '#kernel';
import type { EventLog } from '#log';
import type { BranchName } from '#protocol';
import { listRecords } from '#state';
import type { Scheduler } from './scheduler.js';
import { SNAPSHOT_EVENTS, type Snapshots } from './snapshots.js';
import { StreamWriter } from './stream-writer.js';

/** Readers page through one head while writers move on, so the last few stay at hand. */
const RECENT_HEADS = 8;
// Estimates of what each costs in memory.
const BRANCH_BYTES = 32 * 1024;
const RECORD_BYTES = 600;
const ID_BYTES = 80;

export interface BranchCacheOptions {
  readonly log: EventLog;
  readonly scheduler: Scheduler;
  readonly cacheBytes: number;
  readonly snapshots?: Snapshots;
  readonly onAppended?: (event: DecidedEvent) => void;
  readonly onWarning?: (error: unknown) => void;
}

interface Entry {
  readonly writer: StreamWriter<Branch>;
  readonly recent: Accepted[];
  branch?: Branch;
  records: number;
  /** As last measured, and an upper bound on the growth since. */
  bytes: number;
  grown: number;
  snapshotAt: number;
  saving?: Promise<void>;
}

function measure(entry: Entry, branch: Branch): void {
  entry.bytes = BRANCH_BYTES;
  entry.grown = entry.records = 0;
  for (const { proposals, effects } of branch.allocations.values()) {
    entry.bytes += RECORD_BYTES + ID_BYTES * (proposals.size + effects.size);
  }
  for (const { path, value } of branch.accepted ? listRecords(branch.accepted.state, '') : []) {
    entry.bytes += RECORD_BYTES + path.length + value.length;
    entry.records += 1;
  }
}

/** One writer for each branch in use. Idle ones are kept within a budget of memory. */
export class BranchCache {
  private readonly busy = new Map<BranchName, Entry>();
  private readonly idle: LRUCache<BranchName, Entry>;
  private readonly saving = new Set<Promise<void>>();

  constructor(private readonly options: BranchCacheOptions) {
    const maxSize = options.cacheBytes;
    // A branch larger than the budget must still stay, or each request would fold it anew.
    const most = Math.ceil(maxSize / 2);
    this.idle = new LRUCache({
      maxSize,
      sizeCalculation: ({ bytes, grown }) => Math.min(most, bytes + grown),
    });
  }

  /** The caller must give it a job at once; it leaves the busy set when its queue runs dry. */
  writer(name: BranchName): StreamWriter<Branch> {
    let entry = this.busy.get(name);
    if (entry) return entry.writer;
    entry = this.idle.get(name) ?? this.create(name);
    this.idle.delete(name);
    this.busy.set(name, entry);
    return entry.writer;
  }

  recent(name: BranchName, seq: number): Accepted | undefined {
    return (this.busy.get(name) ?? this.idle.peek(name))?.recent.find(({ row }) => row.head.seq === seq);
  }

  get size(): { branches: number; bytes: number } {
    return { branches: this.busy.size + this.idle.size, bytes: this.idle.calculatedSize };
  }

  async finished(): Promise<void> {
    await Promise.all([...this.busy.values()].map(({ writer }) => writer.finished()));
    await Promise.all(this.saving);
  }

  private create(name: BranchName): Entry {
    const { log, scheduler, snapshots } = this.options;
    const writer = new StreamWriter<Branch>(
      log,
      {
        stream: branchStream(name),
        start: async () => {
          const start = (await snapshots?.load(name)) ?? emptyBranch(name);
          entry.snapshotAt = start.revision;
          return start;
        },
        evolve: (branch, event, successor) => {
          entry.grown += ID_BYTES;
          for (const { path, value = '' } of (isProposalEvent(event) && event.content?.changes) || []) {
            entry.grown += RECORD_BYTES + path.length + value.length;
          }
          return evolve(branch, event, successor);
        },
        verify: requireSoundFold,
        settled: (branch, events) => this.settled(entry, branch, events),
        idle: () => {
          this.busy.delete(name);
          // Anyone can ask about a name, so names without a stream take no room.
          if (entry.branch?.revision) this.idle.set(name, entry);
        },
      },
      scheduler,
    );
    const entry: Entry = { writer, recent: [], records: 0, bytes: 0, grown: 0, snapshotAt: 0 };
    return entry;
  }

  private settled(entry: Entry, branch: Branch, events: readonly DecidedEvent[]): void {
    entry.branch = branch;
    const { accepted } = branch;
    if (accepted && accepted.row.head.seq !== entry.recent[0]?.row.head.seq) {
      if (entry.recent.unshift(accepted) > RECENT_HEADS) entry.recent.pop();
    }
    if (entry.grown >= entry.bytes) measure(entry, branch);
    for (const event of events) this.options.onAppended?.(event);
    // A snapshot costs as much as the state is large, so a large one is taken less often.
    if (branch.revision - entry.snapshotAt >= Math.max(SNAPSHOT_EVENTS, entry.records / 10))
      this.snapshot(entry, branch);
  }

  private snapshot(entry: Entry, branch: Branch): void {
    const { snapshots, onWarning } = this.options;
    if (!snapshots || entry.saving) return;
    entry.snapshotAt = branch.revision;
    const saving = snapshots
      .save(branch)
      .catch((error: unknown) => onWarning?.(error))
      .finally(() => {
        entry.saving = undefined;
        this.saving.delete(saving);
      });
    this.saving.add((entry.saving = saving));
  }
}
