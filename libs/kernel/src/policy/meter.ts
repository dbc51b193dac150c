/** Steps that all rules together may take on one candidate. */
export const POLICY_STEPS = {
  base: 1_000_000,
  perChange: 500,
  perValueCharacter: 4,
  most: 100_000_000,
} as const;

/** Ends the evaluation; no operator can absorb it. */
export class OutOfSteps extends Error {}

/** An error of a rule's, whose message quotes no value and completes "The rule …". */
export class RuleFault extends Error {}

/** Counts work, not time, so that every machine stops at the same point. */
export class Meter {
  constructor(private left: number) {}

  spend(steps: number): void {
    this.left -= steps;
    if (this.left < 0) throw new OutOfSteps();
  }
}
