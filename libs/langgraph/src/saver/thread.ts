import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Head } from '#sdk';
import { batches, PROPOSAL_BYTES, sizeOf, type Change } from '../batches.js';
import type { Ledger } from '../ledger.js';
import type { BlobCache } from './blob-cache.js';
import { COMPONENT, FORMAT, INFO_PATH, type ThreadInfo } from './layout.js';
import { Step } from './step.js';
import { View } from './view.js';

/** A view that knows this many blobs is dropped. The next one learns only those still in use. */
const KNOWN_BLOBS = 50_000;

interface Job {
  /** Adds to the step, or throws before it has added a record. It runs again after a lost race. */
  readonly edit: (step: Step) => Promise<void>;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

interface Attempt {
  readonly step: Step;
  /** The jobs that it took, each with the call that answers it once the step is committed. */
  readonly answers: (() => void)[];
}

/** The blobs that were committed ahead of the records that name them. */
interface Staged {
  readonly generation: number;
  readonly keys: readonly string[];
}

/** One thread's branch. Writes that wait at the same time share a proposal. */
export class Thread {
  private view: View | undefined;
  private waiting: Job[] | undefined;

  constructor(
    private readonly ledger: Ledger,
    private readonly cache: BlobCache,
  ) {}

  /** The thread as it is after all writes that were asked for before this call. */
  current(): Promise<View> {
    return this.ledger.inTurn(async () => this.viewAt(await this.ledger.head()));
  }

  /** Gives `undefined` if the thread is deleted under the reader. */
  async unlessDeleted<T>(view: View, read: () => Promise<T>): Promise<T | undefined> {
    try {
      return await read();
    } catch (error) {
      if ((await this.current()).paths.generation === view.paths.generation) throw error;
      return undefined;
    }
  }

  write(threadId: string, edit: Job['edit']): Promise<void> {
    return new Promise((resolve, reject) => {
      if (!this.waiting) {
        const jobs: Job[] = (this.waiting = []);
        void this.ledger.inTurn(() => this.flush(threadId, jobs));
      }
      this.waiting.push({ edit, resolve, reject });
    });
  }

  /** The first commit hides the whole thread. It also deletes the records, or as many as fit. */
  delete(): Promise<void> {
    this.waiting = undefined;
    return this.ledger.inTurn(async () => {
      let rest: Change[][] = [];
      await this.ledger.commit('delete the thread', async (head) => {
        const { info } = await this.viewAt(head);
        const deletions: Change[] = [];
        for await (const { path } of info ? this.ledger.branch.list(COMPONENT) : []) {
          if (path !== INFO_PATH.join('/')) deletions.push({ op: 'delete', path });
        }
        const [first, ...others] = batches(deletions);
        rest = others;
        if (!info || !first) return [];
        return [
          { op: 'put', path: INFO_PATH, value: { ...info, generation: info.generation + 1 } },
          ...first,
        ];
      });
      for (const changes of rest) await this.ledger.commit('delete the thread, continued', () => changes);
    });
  }

  private async viewAt(head: Head | undefined): Promise<View> {
    const { view } = this;
    if (view && view.head?.digest === head?.digest && view.stored.size < KNOWN_BLOBS) return view;
    return (this.view = await View.at(this.ledger.branch, this.cache, head));
  }

  private async flush(threadId: string, jobs: Job[]): Promise<void> {
    // LangGraph sends a step's writes and its checkpoint within one turn of the event loop.
    await nextTurn();
    if (this.waiting === jobs) this.waiting = undefined;
    try {
      while (jobs.length > 0) {
        const answers = await this.commit(threadId, jobs);
        jobs.splice(0, answers.length);
        for (const answer of answers) answer();
      }
    } catch (error) {
      for (const { reject } of jobs) reject(error);
    }
  }

  /** Commits as many of the jobs as fit. If their blobs do not fit too, those go first, and mean nothing yet. */
  private async commit(threadId: string, jobs: readonly Job[]): Promise<Attempt['answers']> {
    const info: ThreadInfo = { format: FORMAT, id: threadId, generation: 0 };
    const opening: Change = { op: 'put', path: INFO_PATH, value: info };
    for (let staged: Staged | undefined; ;) {
      let attempt!: Attempt;
      let ahead: Change[] = [];
      const head = await this.ledger.commit('checkpoint', async (base) => {
        const view = await this.viewAt(base);
        if (staged?.generation === view.paths.generation) for (const key of staged.keys) view.stored.add(key);
        attempt = await this.attempt(view, jobs);
        const blobs = attempt.step.blobChanges();
        const bytes = blobs.reduce((sum, blob) => sum + sizeOf(blob), attempt.step.recordBytes);
        ahead = bytes > PROPOSAL_BYTES ? blobs : [];
        const changes = ahead.length > 0 ? [] : [...blobs, ...attempt.step.recordChanges()];
        return view.info || bytes === 0 ? changes : [opening, ...changes];
      });
      const { step, answers } = attempt;
      if (head) Object.assign(step.view, { head, info: step.view.info ?? info });
      if (ahead.length === 0) {
        if (head) step.settle();
        return answers;
      }
      for (const changes of batches(ahead)) await this.ledger.commit('part of a large value', () => changes);
      const { generation } = step.view.paths;
      const earlier = staged?.generation === generation ? staged.keys : [];
      staged = { generation, keys: [...earlier, ...step.blobs.keys()] };
    }
  }

  private async attempt(view: View, jobs: readonly Job[]): Promise<Attempt> {
    const step = new Step(view);
    const answers: Attempt['answers'] = [];
    for (const { edit, resolve, reject } of jobs) {
      if (step.recordBytes > PROPOSAL_BYTES / 2) break;
      try {
        await edit(step);
        answers.push(resolve);
      } catch (error) {
        answers.push(() => reject(error));
      }
    }
    return { step, answers };
  }
}
