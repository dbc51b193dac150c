import type { Json } from '#protocol';
import type { Budget } from '../bounds.js';

/** Enough for five subschemas on each level of the deepest value, and far below any engine's stack. */
export const MAX_NESTING = 512;

/** Where a value breaks a schema. It quotes no value, of the record or of the schema. */
export interface Failure {
  /** Innermost first, because it grows as the evaluation unwinds. */
  readonly place: (string | number)[];
  readonly problem: string;
}

/** The members or items that a schema has looked at. Tracked only for `unevaluated…` keywords. */
export type Seen = Set<string | number> | undefined;

/** One keyword of one subschema. */
export type Check = (value: Json, run: Evaluation, seen: Seen) => Failure | undefined;

export interface Subschema {
  readonly checks: Check[];
  /** It has an `unevaluated…` keyword, which runs last. */
  tracksSeen: boolean;
}

export function failure(problem: string): Failure {
  return { place: [], problem };
}

/** Applies subschemas to one value, and pays for each keyword. */
export class Evaluation {
  private nesting = 0;

  constructor(
    readonly budget: Budget,
    private readonly tooNested: () => Error,
  ) {}

  apply(schema: Subschema, value: Json, outer?: Seen): Failure | undefined {
    this.budget.spend(1 + schema.checks.length);
    if (++this.nesting > MAX_NESTING) throw this.tooNested();
    const seen: Seen = outer !== undefined || schema.tracksSeen ? new Set() : undefined;
    let failed: Failure | undefined;
    for (const check of schema.checks) {
      failed = check(value, this, seen);
      if (failed !== undefined) break;
    }
    this.nesting--;
    if (failed === undefined && outer !== undefined && seen !== undefined) {
      this.budget.spend(seen.size);
      for (const key of seen) outer.add(key);
    }
    return failed;
  }

  applyToChild(schema: Subschema, key: string | number, child: Json, seen: Seen): Failure | undefined {
    const failed = this.apply(schema, child);
    if (failed === undefined) seen?.add(key);
    else failed.place.push(key);
    return failed;
  }

  /** Listing a large object's keys sorts them, so each costs more than a step. */
  entries(object: Record<string, Json>): [string, Json][] {
    const entries = Object.entries(object);
    this.budget.spend(4 * entries.length);
    return entries;
  }
}
