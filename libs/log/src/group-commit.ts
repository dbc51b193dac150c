import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Append, AppendResult } from './arguments.js';
import { closedError } from './errors.js';

// These bound how long one transaction keeps other processes, and SQLite's caller, waiting.
const GROUP_BYTES = 4 * 1024 * 1024;
const GROUP_EVENTS = 1024;

interface Queued {
  readonly append: Append;
  readonly resolve: (result: AppendResult) => void;
  readonly reject: (error: unknown) => void;
}

/** Writes a group in one transaction, in order, and says of each append whether it stands in the log. */
export type CommitGroup = (appends: readonly Append[]) => Promise<readonly boolean[]>;

/** Lets appends share a transaction: those of one turn of the event loop, or that arrive during a commit. */
export class GroupCommit {
  private readonly queue: Queued[] = [];
  private draining: Promise<void> | undefined;
  private closed = false;

  constructor(private readonly commit: CommitGroup) {}

  add(append: Append): Promise<AppendResult> {
    if (this.closed) return Promise.reject(closedError());
    return new Promise((resolve, reject) => {
      this.queue.push({ append, resolve, reject });
      this.draining ??= this.drain();
    });
  }

  /** Refuses new appends and settles those already taken. */
  async close(): Promise<void> {
    this.closed = true;
    await this.draining;
  }

  private async drain(): Promise<void> {
    while (this.queue.length > 0) {
      await nextTurn();
      const group = this.takeGroup();
      try {
        const stands = await this.commit(group.map(({ append }) => append));
        group.forEach(({ resolve }, index) => resolve(stands[index] ? 'appended' : 'conflict'));
      } catch (error) {
        // Those behind fail too, or each group in a long queue would wait out a deadline of its own.
        for (const { reject } of [...group, ...this.queue.splice(0)]) reject(error);
      }
    }
    this.draining = undefined;
  }

  private takeGroup(): Queued[] {
    let count = 0;
    let bytes = 0;
    let events = 0;
    for (const { append } of this.queue) {
      if (bytes >= GROUP_BYTES || events >= GROUP_EVENTS) break;
      count += 1;
      bytes += append.size;
      events += append.events.length;
    }
    return this.queue.splice(0, count);
  }
}
