import { LRUCache } from 'lru-cache';
import { branchStream, emptyBranch, evolve, requireSoundFold, type Accepted, type Branch } from '#kernel';
import { readStream, type EventLog } from '#log';
import { hasCode, KernelError, type BranchName, type Head } from '#protocol';
import type { State } from '#state';
import type { BranchCache } from './branch-cache.js';
import { loadEvent } from './events.js';
import { progressOf, SNAPSHOT_EVENTS, type Progress, type Snapshots } from './snapshots.js';

const KEPT_FOLDS = 8;
const KEPT_MS = 5 * 60_000;
const WAITING_FOLDS = 256;

export interface StateAtHead {
  readonly head: Head;
  readonly root: string;
  readonly state: State;
}

export interface PastStatesOptions {
  readonly log: EventLog;
  readonly snapshots?: Snapshots;
  readonly onWarning?: (error: unknown) => void;
}

interface Past {
  readonly fold: Branch;
  readonly found: StateAtHead;
}

function atHead({ row, core, state }: Accepted): StateAtHead {
  return { head: row.head, root: core.root, state };
}

/** The state at any earlier head, folded from the nearest cached fold and checked against the root in the log. */
export class PastStates {
  private readonly kept = new LRUCache<string, Past>({ max: KEPT_FOLDS, ttl: KEPT_MS });
  private readonly lines = new Map<BranchName, { last: Promise<unknown>; waiting: number }>();

  constructor(
    private readonly options: PastStatesOptions,
    private readonly cache: BranchCache,
  ) {}

  async at(branch: Branch, seq: number): Promise<StateAtHead | undefined> {
    const { accepted, name } = branch;
    if (!accepted || seq > accepted.row.head.seq) return undefined;
    const recent = seq === accepted.row.head.seq ? accepted : this.cache.recent(name, seq);
    if (recent) return atHead(recent);
    const key = `${name}@${seq}`;
    const load = async (): Promise<StateAtHead> => {
      const past = this.kept.get(key) ?? (await this.find(branch, seq));
      this.kept.set(key, past);
      return past.found;
    };
    return this.kept.get(key)?.found ?? this.inTurn(name, load);
  }

  /** The state under this very head, if the branch has had it. */
  async under(branch: Branch, { seq, digest }: Head): Promise<State | undefined> {
    const found = await this.at(branch, seq);
    return found?.head.digest === digest ? found.state : undefined;
  }

  /** Each fold builds a whole state, so a branch has one at a time, and the next can start from its result. */
  private async inTurn(branch: BranchName, work: () => Promise<StateAtHead>): Promise<StateAtHead> {
    const line = this.lines.get(branch) ?? { last: Promise.resolve(), waiting: 0 };
    if (line.waiting >= WAITING_FOLDS) {
      throw new KernelError(
        'Overloaded',
        'Too many reads of earlier heads are waiting on this branch. Try again shortly.',
      );
    }
    this.lines.set(branch, line);
    line.waiting += 1;
    const result = line.last.then(work);
    line.last = result.catch(() => undefined);
    try {
      return await result;
    } finally {
      if (--line.waiting === 0) this.lines.delete(branch);
    }
  }

  private async find(latest: Branch, seq: number): Promise<Past> {
    const start = await this.nearest(latest.name, seq);
    try {
      return await this.fold(start, latest, seq);
    } catch (error) {
      // The fault may be the cache's. Only a fold of the log alone shows that the log is damaged.
      if (start.revision === 0 || !hasCode(error, 'DamagedStore')) throw error;
      return this.fold(emptyBranch(latest.name), latest, seq);
    }
  }

  /** Always from before the commit, so that the head and its root come from the log and not from a cache. */
  private async nearest(name: BranchName, seq: number): Promise<Branch> {
    const isBefore = (fold: Branch): boolean => fold.name === name && progressOf(fold).commits <= seq;
    const kept = Array.from(this.kept.values(), ({ fold }) => fold).filter(isBefore);
    const [start = emptyBranch(name)] = kept.sort((a, b) => b.revision - a.revision);
    const isWorthLoading = ({ revision, commits }: Progress): boolean =>
      commits <= seq && revision - start.revision >= SNAPSHOT_EVENTS;
    return (await this.options.snapshots?.load(name, isWorthLoading)) ?? start;
  }

  private async fold(start: Branch, latest: Branch, seq: number): Promise<Past> {
    const { log, snapshots, onWarning } = this.options;
    let [fold, savedAt] = [start, start.revision];
    for await (const stored of readStream(log, branchStream(latest.name), start.revision, latest.revision)) {
      const event = await loadEvent(log, stored);
      fold = evolve(fold, event);
      if (event.type !== 'Commit') continue;
      // Refills the gaps that deleted snapshots left, so that the next process need not come this way again.
      if (fold.revision - savedAt >= Math.max(SNAPSHOT_EVENTS, latest.revision - fold.revision)) {
        requireSoundFold(fold);
        savedAt = fold.revision;
        await snapshots?.save(fold).catch((error: unknown) => onWarning?.(error));
      }
      if (fold.accepted?.row.head.seq !== seq) continue;
      requireSoundFold(fold);
      return { fold, found: atHead(fold.accepted) };
    }
    throw new KernelError('DamagedStore', `The log does not give the state of head ${seq}. Run \`ck fsck\`.`);
  }
}
