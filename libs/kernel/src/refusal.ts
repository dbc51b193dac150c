import type { Reason, Ruling } from '#protocol';

/** How a stage ends a proposal. `detail` is advice for the proposer, and never quotes a record. */
export class Refusal<R extends Reason = Reason> {
  constructor(
    readonly reason: R,
    readonly detail: string,
    readonly ruling?: Ruling,
  ) {}
}

export function refuse<R extends Reason>(reason: R, detail: string): Refusal<R> {
  return new Refusal(reason, detail);
}
