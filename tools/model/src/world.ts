import type { Branch, Preparation } from '#kernel';
import type { ActCheck, Digest, Head, Kind, PrepStage, Receipt, TransitionFields } from '#protocol';
import type { Name } from './cast.js';
import type { Tampering } from './faults.js';

export type Records = Readonly<Record<string, string>>;

/** An allocation, as its owner knows it. */
export interface Lease {
  readonly owner: Name;
  readonly writer: Name;
  readonly epoch: number;
  readonly scope: string;
  /** The first proposal and effect numbers that have not been reclaimed. */
  readonly proposalsFrom: number;
  readonly effectsFrom: number;
}

export interface Decided {
  readonly owner: Name;
  readonly scope: string;
  readonly number: number;
  readonly id: string;
  readonly raw: Digest;
  readonly revision: number;
}

export interface OpenHandoff {
  readonly fenced: boolean;
  readonly target: Name;
  readonly head: Digest;
  readonly versions: number;
}

/** What ought to be true, kept from the steps and their answers alone. It never reads the kernel's fold. */
export interface Ledger {
  readonly context: { readonly digest: Digest; readonly creators: Name[]; readonly expiresAt: number };
  /** The time of the latest event. */
  readonly time: number;
  readonly head: Head | undefined;
  readonly records: Records;
  readonly migrated: boolean;
  readonly writer: Name | undefined;
  readonly epoch: number;
  readonly dirSeq: number;
  readonly handoff: OpenHandoff | undefined;
  /** The latest handoff revision, open or not. */
  readonly revision: { handoff: string; digest: Digest; previous: Digest | undefined } | undefined;
  /** Rises with each change of grants or revocations. */
  readonly versions: number;
  /** Whether mallory has been granted `memory`, and whether that key is revoked. */
  readonly granted: boolean;
  readonly revoked: boolean;
  readonly dependency: number;
  readonly held: { readonly id: string; readonly review: Digest } | undefined;
  readonly leases: readonly Lease[];
  /** Neither list forgets an id when it is reclaimed. */
  readonly outcomes: readonly Decided[];
  readonly effects: readonly string[];
}

/** One proposal that somebody may send, with what the paper says must become of it. */
export interface Script {
  readonly name: string;
  readonly signer: Name;
  /** The number of its id. Scripts that share one compete for it. */
  readonly number: number;
  readonly kind: Kind;
  readonly effects: readonly number[];
  /** Whether other steps may come between its preparation and its activation. */
  readonly splits: boolean;
  /** Whether the clock may pass between its two freshness checks. */
  readonly timed: boolean;
  readonly evidence: 'sound' | 'missing' | 'forged' | 'misbound' | undefined;
  /** What it takes from the fold just after genesis: the head that it expects, or the state to prepare on. */
  readonly lags: 'expectation' | 'preparation' | undefined;
  readonly tamper: Tampering | undefined;
  /** The stage that its built-in fault must not pass. */
  readonly stopsAt: PrepStage | undefined;
  readonly failsAt: ActCheck | undefined;
  readonly quarantined: boolean;
  enabled(ledger: Ledger): boolean;
  fields(world: World): Partial<TransitionFields>;
  /** Whether the grants in force before it allow it. */
  permitted(ledger: Ledger, time: number): boolean;
  /** What its Commit changes, besides the head. */
  result(world: World): Partial<Ledger>;
}

/** A signed and prepared proposal. */
export interface Attempt {
  readonly script: Script;
  readonly lease: Lease;
  readonly id: string;
  readonly effects: readonly string[];
  readonly expected: Head | undefined;
  readonly signedOn: Ledger;
  readonly preparedOn: Ledger;
  readonly preparation: Preparation;
}

/** One state of the search. */
export interface World {
  readonly branch: Branch;
  readonly ledger: Ledger;
  readonly clock: number;
  readonly inFlight: readonly Attempt[];
  /** The world at the first head: the checkpoint, the stale head and the lagging fold. */
  readonly genesis: World | undefined;
}

export interface Move {
  readonly outcome: string;
  readonly next: World;
  readonly attempt?: Attempt;
  readonly receipt?: Receipt;
}

export interface Step {
  readonly name: string;
  /** Only these steps read or change `inFlight`. */
  readonly handlesPackage?: boolean;
  /** Gives nothing where the step does not apply. */
  take(world: World): Move | undefined;
}

export function latestLease({ leases }: Ledger, owner: Name): Lease | undefined {
  return leases.findLast((lease) => lease.owner === owner);
}

export function outcomeOfId({ outcomes }: Ledger, scope: string, number: number): Decided | undefined {
  return outcomes.find((each) => each.number === number && each.scope === scope);
}

export function known<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new Error(`The model has no ${what} here.`);
  return value;
}
