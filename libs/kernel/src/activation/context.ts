import type { ActCheck, ActReason, Observations, Prospective } from '#protocol';
import type { Branch } from '../branch.js';
import type { KernelEnv } from '../env.js';
import type { Package } from '../preparation/work.js';
import type { Refusal } from '../refusal.js';

/** The serialized context C and the package P, as one check sees them. */
export interface Activation extends Package {
  readonly branch: Branch;
  readonly env: KernelEnv;
  /** The latest reading of the clock. It is read anew just before each freshness check. */
  readonly time: number;
  /** The prefix Π: what the earlier checks observed. */
  readonly checks: Partial<Observations>;
  /** Built just before WellFormedness. */
  readonly prospective?: Prospective;
}

/** A check passes by returning what it observed. */
export type Checked<C extends ActCheck> =
  Refusal<ActReason<C>> | (C extends keyof Observations ? Observations[C] : undefined);
