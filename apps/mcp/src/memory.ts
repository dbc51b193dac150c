import { KernelError, type Branch, type Head, type Outcome } from '#sdk';
import { CallError, Edit, type Change } from './edit.js';
import { Graph } from './graph.js';
import { GRAPH_PREFIX } from './layout.js';
import { explainFailure, NotCommitted } from './refusals.js';

/** Leaves room in a proposal's 512 KiB for its own fields. */
const PROPOSAL_BYTES = 480 * 1024;
const OPERATION_BYTES = 32;
/** The kernel keeps only a few recent heads at hand. Past those, listing is quicker than a diff. */
const DIFF_REACH = 6;
/** Ends an `update` without a proposal. */
const NOTHING_TO_DO = new Error('Nothing to propose.');

const sizeOf = (change: Change): number => Buffer.byteLength(JSON.stringify(change)) + OPERATION_BYTES;

/** How many of the first changes fit one proposal. */
function fitting(changes: readonly Change[]): number {
  let room = PROPOSAL_BYTES;
  const over = changes.findIndex((change) => (room -= sizeOf(change)) < 0);
  return over === -1 ? changes.length : over;
}

/** A branch's graph. Every call first checks the head, so it sees what other processes have written. */
export class Memory {
  private graph = new Graph();
  private head: Head | undefined;
  /** Whether the key could read all of the graph when it last caught up. */
  private complete = false;
  private last: Promise<unknown> = Promise.resolve();

  constructor(
    readonly branch: Branch,
    /** Called after the graph has changed, here or elsewhere. */
    private readonly onChange: () => void,
  ) {}

  /** Runs tasks one after another, in the order of the calls. */
  inTurn<T>(task: () => Promise<T>): Promise<T> {
    const result = this.last.then(task);
    this.last = result.catch(() => undefined);
    return result;
  }

  read<T>(read: (graph: Graph) => T): Promise<T> {
    return this.inTurn(async () => {
      await this.catchUp(await this.branch.head());
      return read(this.graph);
    });
  }

  /** One proposal if the changes fit one. `plan` runs again if another writer comes first. */
  write<T>(note: string, plan: (edit: Edit) => T): Promise<T> {
    return this.inTurn(async () => {
      let answer!: T;
      let saved = 0;
      let left: Change[] | undefined;
      do {
        const before = left;
        try {
          saved += await this.commit(note, (head) => {
            const edit = new Edit(this.graph, head.seq + 1);
            if (!before) answer = plan(edit);
            // Between two parts of a call, someone else may have made some of its changes.
            left = before?.filter(({ path, value }) => this.graph.has(path) === !value) ?? edit.changes;
            if (left.some((change) => sizeOf(change) > PROPOSAL_BYTES)) {
              throw new CallError(
                `Not saved: one name or observation is over ${PROPOSAL_BYTES} bytes. Split it.`,
              );
            }
            return left.splice(0, fitting(left));
          });
        } catch (error) {
          throw error instanceof CallError ? error : new CallError(explainFailure(error, saved));
        }
      } while (left?.length);
      return answer;
    });
  }

  /** Gives the number of records changed. */
  private async commit(note: string, plan: (head: Head) => Change[]): Promise<number> {
    let changes: Change[] = [];
    let outcome: Outcome;
    try {
      outcome = await this.branch.update(async (draft) => {
        await this.catchUp(draft.head);
        changes = plan(draft.head);
        if (changes.length === 0) throw NOTHING_TO_DO;
        for (const { path, value } of changes) {
          if (value) draft.put(path, value);
          else draft.delete(path);
        }
        draft.note(note);
      });
    } catch (error) {
      if (error === NOTHING_TO_DO) return 0;
      throw error;
    }
    if (outcome.disposition !== 'Commit') throw new NotCommitted(outcome);
    for (const { path, value } of changes) this.graph.apply(path, value);
    this.head = outcome.head;
    this.onChange();
    return changes.length;
  }

  private async catchUp(head: Head): Promise<void> {
    const known = this.head;
    if (known?.digest === head.digest) return;
    let changed = known !== undefined;
    // A diff would not show the records that a changed grant reveals or hides.
    const complete = await this.mayReadAll();
    if (known && complete && this.complete && head.seq - known.seq <= DIFF_REACH) {
      const differences = await this.branch.diff(known.seq, head.seq, { path: GRAPH_PREFIX });
      for (const { path, after } of differences) this.graph.apply(path, after);
      changed = differences.length > 0;
    } else {
      const graph = new Graph();
      for await (const { path, value } of this.branch.list(GRAPH_PREFIX, { at: head.seq }))
        graph.apply(path, value);
      this.graph = graph;
    }
    this.head = head;
    this.complete = complete;
    if (changed) this.onChange();
  }

  /** A key cannot list its own grants, so it tries a path that only a grant on the whole graph covers. */
  private async mayReadAll(): Promise<boolean> {
    try {
      await this.branch.get(`${GRAPH_PREFIX}/~`);
      return true;
    } catch (error) {
      if (error instanceof KernelError && error.code === 'Forbidden') return false;
      throw error;
    }
  }
}
