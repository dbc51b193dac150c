import { KernelError, type Branch, type Client, type Head, type Outcome } from '#sdk';
import type { Change } from './batches.js';
import { NotSavedError } from './errors.js';

/** The changes to make on a head. There is no head while the branch does not exist. */
export type Plan = (head: Head | undefined) => Change[] | Promise<Change[]>;

/** Ends an `update` without a proposal. */
const NOTHING_TO_DO = new Error('Nothing to propose.');

/** Only an admin is told that a branch does not exist. Any other key is told that it has no access. */
function meansAbsent(error: unknown): boolean {
  return error instanceof KernelError && (error.code === 'NotFound' || error.code === 'Forbidden');
}

/** A branch that reads as empty until its first write creates it, and whose writes commit or throw. */
export class Ledger {
  readonly branch: Branch;
  private seen = false;
  private last: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly ck: Client,
    name: readonly [subject: string, branch: string],
  ) {
    this.branch = ck.branch(name);
  }

  /** Runs tasks one after another, in the order of the calls. */
  inTurn<T>(task: () => Promise<T>): Promise<T> {
    const result = this.last.then(task);
    this.last = result.catch(() => undefined);
    return result;
  }

  async head(): Promise<Head | undefined> {
    try {
      const head = await this.branch.head();
      this.seen = true;
      return head;
    } catch (error) {
      // Branches are never removed, so a key that has seen this one has lost its access.
      if (this.seen || !meansAbsent(error)) throw error;
      return undefined;
    }
  }

  /** Gives `undefined` if the branch does not exist. */
  async read<T>(read: (branch: Branch) => PromiseLike<T>): Promise<T | undefined> {
    if (!this.seen && !(await this.head())) return undefined;
    return read(this.branch);
  }

  /** `plan` runs again whenever another writer comes first. Gives the new head, unless nothing was to do. */
  async commit(note: string, plan: Plan): Promise<Head | undefined> {
    const outcome = await this.decide(note, plan);
    if (outcome && outcome.disposition !== 'Commit') throw new NotSavedError(this.branch.name, outcome);
    return outcome?.head;
  }

  private async decide(note: string, plan: Plan): Promise<Outcome | undefined> {
    try {
      return await this.branch.update(async (draft) => {
        this.seen = true;
        const changes = await plan(draft.head);
        if (changes.length === 0) throw NOTHING_TO_DO;
        for (const change of changes) {
          if (change.op === 'put') draft.put(change.path, change.value);
          else draft.delete(change.path);
        }
        draft.note(note);
      });
    } catch (error) {
      if (error === NOTHING_TO_DO) return undefined;
      if (this.seen || !meansAbsent(error)) throw error;
      return this.create(note, plan, error);
    }
  }

  /** The first changes ride in the genesis, which saves a commit for each thread. */
  private async create(note: string, plan: Plan, noAccess: unknown): Promise<Outcome | undefined> {
    const operations = await plan(undefined);
    // Forbidden also hides a branch that exists. Only creating it shows that there was nothing to delete.
    const isAbsent = noAccess instanceof KernelError && noAccess.code === 'NotFound';
    if (operations.length === 0 && isAbsent) return undefined;
    try {
      const outcome = await this.ck.createBranch(this.branch.name, { operations, note });
      this.seen ||= outcome.disposition === 'Commit';
      if (outcome.disposition !== 'Reject' || !(await this.head())) return outcome;
    } catch (error) {
      if (!(error instanceof KernelError) || error.retryable) throw error;
      if (!(await this.head())) throw error.code === 'AlreadyExists' ? noAccess : error;
    }
    return this.decide(note, plan);
  }
}
