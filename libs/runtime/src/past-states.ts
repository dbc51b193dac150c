import { LRUCache } from 'lru-cache';
import { branchStream, isProposalEvent, type Branch, type Content } from '#kernel';
import { readStream, type EventLog } from '#log';
import { KernelError, type BranchName, type CommitReceipt, type Head, type Witness } from '#protocol';
import { applyChanges, EMPTY_STATE, stateRoot, type State } from '#state';
import type { BranchCache } from './branch-cache.js';
import { loadEvent, requireIntact } from './events.js';

const KEPT_STATES = 8;
const KEPT_MS = 5 * 60_000;
const WAITING_FOLDS = 256;

export interface StateAtHead {
  readonly head: Head;
  readonly root: string;
  readonly state: State;
}

export interface Commit {
  readonly revision: number;
  readonly head: Head;
  readonly receipt: CommitReceipt;
  readonly content: Content;
  readonly witnesses: readonly Witness[];
}

export async function* readCommits(
  log: EventLog,
  branch: BranchName,
  from = 0,
  to?: number,
): AsyncGenerator<Commit> {
  for await (const stored of readStream(log, branchStream(branch), from, to)) {
    if (requireIntact(stored).type !== 'Commit') continue;
    const event = await loadEvent(log, stored);
    if (!isProposalEvent(event) || event.receipt.type !== 'CommitReceiptV1' || !event.head || !event.content)
      continue;
    const { head, receipt, content, witnesses = [] } = event;
    yield { revision: stored.revision, head, receipt, content, witnesses };
  }
}

/** The state at any earlier head, folded from the log and checked against that head's root. */
export class PastStates {
  private readonly kept = new LRUCache<string, StateAtHead & { branch: BranchName; next: number }>({
    max: KEPT_STATES,
    ttl: KEPT_MS,
  });
  private readonly lines = new Map<BranchName, { last: Promise<unknown>; waiting: number }>();

  constructor(
    private readonly log: EventLog,
    private readonly cache: BranchCache,
  ) {}

  async at(branch: Branch, seq: number): Promise<StateAtHead | undefined> {
    const { accepted, name } = branch;
    if (!accepted || seq > accepted.row.head.seq) return undefined;
    const recent = seq === accepted.row.head.seq ? accepted : this.cache.recent(name, seq);
    if (recent) return { head: recent.row.head, root: recent.core.root, state: recent.state };
    const key = `${name}@${seq}`;
    return this.kept.get(key) ?? this.inTurn(name, () => this.kept.get(key) ?? this.fold(name, seq));
  }

  /** Each fold builds a whole state, so a branch has one at a time, and the next can start from its result. */
  private async inTurn(
    branch: BranchName,
    work: () => StateAtHead | Promise<StateAtHead>,
  ): Promise<StateAtHead> {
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

  private async fold(branch: BranchName, seq: number): Promise<StateAtHead> {
    const earlier = [...this.kept.values()].filter((each) => each.branch === branch && each.head.seq < seq);
    const [start] = earlier.sort((a, b) => b.head.seq - a.head.seq);
    let state = start?.state ?? EMPTY_STATE;
    for await (const { revision, head, receipt, content } of readCommits(this.log, branch, start?.next)) {
      state = applyChanges(state, content.changes, content.schemas, content.nonce);
      if (head.seq < seq) continue;
      const { root } = receipt.prospective.core;
      if (stateRoot(state) !== root) break;
      const found = { branch, head, root, state, next: revision + 1 };
      this.kept.set(`${branch}@${seq}`, found);
      return found;
    }
    throw new KernelError('DamagedStore', `The log does not give the state of head ${seq}. Run \`ck fsck\`.`);
  }
}
