import { setTimeout as sleep } from 'node:timers/promises';
import type { Submit } from '#kafka';
import { identify } from './envelopes.js';

export interface Call {
  branch: string;
  number: number;
  traceparent?: string;
}

/**
 * A double for the runtime's `submit`. Like it, it decides a branch's envelopes in the order of the calls and
 * each id once, and the calls that wait together share one append, which succeeds or fails for all.
 */
export class RuntimeDouble {
  readonly calls: Call[] = [];
  /** The most calls of one branch that shared an append. */
  largestAppend = 0;
  /** Runs before each append of a branch, and may wait or throw. */
  beforeAppend: (branch: string, numbers: number[]) => unknown = () => undefined;
  /** May throw to refuse one call at once. */
  admit: (call: Call) => void = () => undefined;
  private readonly outcomes = new Map<string, Set<number>>();
  private readonly queues = new Map<string, { number: number; answer: (error?: unknown) => void }[]>();

  readonly submit: Submit = (text, meta) => {
    const call = { ...identify(text), ...meta };
    this.calls.push(call);
    this.admit(call);
    return new Promise((resolve, reject) => {
      const waiter = {
        number: call.number,
        answer: (error?: unknown) => (error ? reject(error) : resolve({})),
      };
      if (this.queues.get(call.branch)?.push(waiter)) return;
      this.queues.set(call.branch, [waiter]);
      void this.write(call.branch);
    });
  };

  /** The numbers that have an outcome, in the order of their decisions. */
  decided(branch: string) {
    return [...(this.outcomes.get(branch) ?? [])];
  }

  private async write(branch: string) {
    const queue = this.queues.get(branch)!;
    while (queue.length > 0) {
      await sleep(1);
      const numbers = queue.map(({ number }) => number);
      try {
        await this.beforeAppend(branch, numbers);
        const outcomes = this.outcomes.get(branch) ?? new Set();
        for (const number of numbers) outcomes.add(number);
        this.outcomes.set(branch, outcomes);
        this.largestAppend = Math.max(this.largestAppend, numbers.length);
        for (const { answer } of queue.splice(0, numbers.length)) answer();
      } catch (error) {
        for (const { answer } of queue.splice(0)) answer(error);
      }
    }
    this.queues.delete(branch);
  }
}

/** A promise that a test ends by hand. */
export function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}
