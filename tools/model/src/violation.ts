import { KernelError } from '#protocol';

export type Invariant =
  | 'Owner-bound stable outcome'
  | 'Single exact continuation'
  | 'At-most-once accepted effect'
  | 'Complete accepted unit'
  | 'Pre-state admission'
  | 'Freshness'
  | 'Safe reclamation'
  | 'Writer fencing'
  | 'Handoff lifecycle'
  | 'Lifecycle isolation'
  | 'Masked restoration'
  | 'Four dispositions'
  | 'Ordered guard'
  | 'Equal states act alike'
  | 'No unexpected error';

export class Violation extends Error {
  constructor(
    readonly invariant: Invariant,
    problem: string,
  ) {
    super(problem);
  }
}

export function demand(holds: boolean, invariant: Invariant, problem: string): asserts holds {
  if (!holds) throw new Violation(invariant, problem);
}

/** A protocol error is an answer like any other. Anything else that is thrown is a fault. */
export function answerOf<T>(call: () => T): T | KernelError {
  try {
    return call();
  } catch (error) {
    if (error instanceof KernelError) return error;
    throw error;
  }
}
