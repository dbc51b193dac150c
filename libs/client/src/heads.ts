import { checkpointProblem, isConsistent, isIncluded, leafHash, parseCheckpoint } from '#proofs';
import {
  canonicalJson,
  hasCode,
  isJsonObject,
  KernelError,
  type BranchName,
  type Committed,
  type Extension,
  type Head,
} from '#protocol';
import { Lock } from './lock.js';
import type { Session } from './session.js';

/** What a client knows of one branch's history. */
export interface Seen {
  readonly head: Head;
  /** The last signed checkpoint that it verified. */
  readonly checkpoint?: string;
  /** The head is this key's own commit, made after that checkpoint. */
  readonly own?: boolean;
}

/** Carries what was seen from one run to the next. */
export interface SeenStore {
  load(branch: BranchName): Seen | undefined;
  /** Returns at once, and writes a little later. */
  save(branch: BranchName, seen: Seen): void;
  forget(branch: BranchName): Promise<void>;
  flush(): Promise<void>;
}

const sameHead = (a: unknown, b: Head): boolean =>
  isJsonObject(a) && a.digest === b.digest && a.seq === b.seq;

function diverged(branch: BranchName, head: Head): KernelError {
  return new KernelError(
    'UntrustedAnswer',
    `The history of ${JSON.stringify(branch)} does not extend the head that this client last saw (seq ${head.seq}). The store may have been replaced or restored; ask its operator. To accept a deliberate restore, run \`ck forget\` on the branch, or call \`branch.audit.forget()\`.`,
  );
}

/** Whether the answer's tree has `target` as its head, extends the `earlier` checkpoint, and holds `commit`. */
function shows(
  answer: Extension,
  target: Head,
  earlier: string | undefined,
  commit: Seen | undefined,
): boolean {
  const tree = parseCheckpoint(answer.checkpoint);
  if (!tree || !sameHead(tree.head, target)) return false;
  const older = earlier === undefined ? undefined : parseCheckpoint(earlier);
  if (earlier !== undefined && !(older && isConsistent(older, tree, answer.consistency))) return false;
  const leaf = answer.commit;
  // Only a key's own commits must be shown to it.
  if (!commit || !leaf) return !commit?.own;
  if (!isJsonObject(leaf.skeleton) || !sameHead(leaf.skeleton.head, commit.head)) return false;
  return isIncluded(leaf.revision, leafHash(canonicalJson(leaf.skeleton)), leaf.proof, tree);
}

/**
 * Refuses any history that does not extend what this client has seen. Its own commit on the last head proves
 * itself, since the receipt names its parent. Any other new head takes one request for a proof.
 */
export class HeadMemory {
  private readonly branches = new Map<BranchName, { seen?: Seen; readonly lock: Lock }>();

  constructor(
    private readonly session: Session,
    private readonly store?: SeenStore,
  ) {}

  last(branch: BranchName): Seen | undefined {
    return this.entry(branch).seen;
  }

  /** A head that a read was served at. `known` was seen before the request left, so none can be older. */
  async served(branch: BranchName, known: Head | undefined, head: Head): Promise<void> {
    if (known && (head.seq < known.seq || (head.seq === known.seq && head.digest !== known.digest)))
      throw diverged(branch, known);
    if (known?.seq === head.seq) return;
    await this.update(branch, head, (seen) =>
      // A later answer has overtaken this one, which is not remembered.
      seen && head.seq < seen.head.seq ? seen : this.advance(branch, seen, head),
    );
  }

  /** A Commit whose receipt has been verified. */
  async committed({ head, receipt }: Committed): Promise<void> {
    const { branch } = receipt;
    const own = receipt.principal === this.session.signer.key;
    try {
      await this.update(branch, head, async (seen) => {
        if (own && (!seen || receipt.prospective.core.parent.digest === seen.head.digest))
          return { head, checkpoint: seen?.checkpoint, own };
        if (
          seen &&
          head.seq === seen.head.seq + 1 &&
          receipt.prospective.core.parent.digest !== seen.head.digest
        )
          throw diverged(branch, seen.head);
        if (!seen || head.seq > seen.head.seq) return this.advance(branch, seen, head);
        const proven = seen.own ? await this.advance(branch, seen, seen.head) : seen;
        return this.prove(branch, proven, seen.head, { head, own });
      });
    } catch (error) {
      // A key may hold a receipt and have no right to a proof: it was revoked, or only passed an envelope on.
      if (!hasCode(error, 'Forbidden')) throw error;
    }
  }

  async forget(branch: BranchName): Promise<void> {
    const lock = this.branches.get(branch)?.lock ?? new Lock();
    await lock.run(async () => {
      await this.store?.forget(branch);
      const entry = this.branches.get(branch);
      if (entry) entry.seen = undefined;
    });
  }

  async flush(): Promise<void> {
    await this.store?.flush();
  }

  private entry(branch: BranchName): { seen?: Seen; readonly lock: Lock } {
    let entry = this.branches.get(branch);
    if (!entry) this.branches.set(branch, (entry = { seen: this.store?.load(branch), lock: new Lock() }));
    return entry;
  }

  /** One at a time for each branch, so that every proof starts where the last one ended. */
  private update(branch: BranchName, head: Head, next: (seen?: Seen) => Seen | Promise<Seen>): Promise<void> {
    const entry = this.entry(branch);
    return entry.lock.run(async () => {
      const { seen } = entry;
      if (seen?.head.seq === head.seq) {
        if (seen.head.digest === head.digest) return;
        throw diverged(branch, seen.head);
      }
      entry.seen = await next(seen);
      if (entry.seen !== seen) this.store?.save(branch, entry.seen);
    });
  }

  private advance(branch: BranchName, seen: Seen | undefined, head: Head): Promise<Seen> {
    return this.prove(branch, seen, head, seen?.own ? seen : undefined);
  }

  private async prove(branch: BranchName, seen: Seen | undefined, head: Head, commit?: Seen): Promise<Seen> {
    const { session } = this;
    if (session.transport.inProcess) return { head };
    const from = seen?.checkpoint === undefined ? undefined : parseCheckpoint(seen.checkpoint)?.size;
    let answer: Extension;
    try {
      answer = await session.read('extension', { branch, at: head.seq, from, commit: commit?.head.seq });
    } catch (error) {
      throw hasCode(error, 'NotFound') ? diverged(branch, seen?.head ?? head) : error;
    }
    const { checkpoint } = answer;
    await session.believe(() => checkpointProblem(checkpoint, session.trust, branch));
    if (shows(answer, head, seen?.checkpoint, commit)) return { head, checkpoint };
    throw diverged(branch, seen?.head ?? head);
  }
}
