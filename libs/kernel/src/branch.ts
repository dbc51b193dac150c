import { Map, Set } from 'immutable';
import type {
  Authority,
  BranchName,
  BranchRow,
  ContextVersions,
  CreationContext,
  Did,
  Digest,
  Digested,
  Expectation,
  HandoffRevision,
  Head,
  HeadCore,
  Prefix,
  Scope,
  Trust,
} from '#protocol';
import type { State } from '#state';
import { INTERPRETER_VERSION } from './env.js';

export interface Allocation {
  readonly scope: Scope;
  readonly owner: Did;
  /** The writer and epoch that it acts for. A fence moves the epoch on, and epochs never return. */
  readonly writer: Did;
  readonly epoch: number;
  /** Its owner was revoked. Reinstating the owner does not revive it. */
  readonly revoked: boolean;
  readonly lastUsed: number;
  /** For each family, the first number that is not retired. */
  readonly watermarks: { readonly proposals: number; readonly effects: number };
  /** The paper's O and H_R: an id's number, and the revision of the event that decided it. */
  readonly proposals: Map<number, number>;
  readonly actions: Map<number, number>;
  /** The paper's E. */
  readonly effects: Set<number>;
}

/** The paper's Q[pkey]. The sealed material itself stays in the event. */
export interface QuarantineRow {
  readonly author: Did;
  readonly revision: number;
  readonly review: Digest;
  readonly nonce: string;
  /** What a reviewer must be allowed to review. */
  readonly reach: readonly Prefix[];
}

/** All that only a Commit installs, and the row that lifecycle actions also move. */
export interface Accepted {
  readonly row: BranchRow;
  readonly core: HeadCore;
  readonly state: State;
  readonly authority: Authority;
}

/** What branches and subjects have in common. */
export interface Stream {
  /** How many events have been folded, and so the revision of the next. */
  readonly revision: number;
  readonly time: number;
  /** Commands that could still be replayed, by signer and id. */
  readonly commands: Map<string, { readonly deadline: number; readonly revision: number }>;
}

/** The fold of one branch's stream: every mutable fact that a decision reads. */
export interface Branch extends Stream {
  readonly name: BranchName;
  /** Absent until genesis. */
  readonly accepted?: Accepted;
  /** The paper's Ξ[k]. */
  readonly context?: Digested<CreationContext>;
  /** The revision that the row's open pointer names. */
  readonly handoff?: Digested<HandoffRevision>;
  readonly revocationVersion: number;
  readonly issuerVersion: number;
  readonly revoked: Map<Did, 'permanent' | 'reversible'>;
  /** Who may act for the writer of this epoch. */
  readonly delegates: Set<Did>;
  readonly allocations: Map<Scope, Allocation>;
  readonly dependencies: Map<string, number>;
  readonly quarantine: Map<string, QuarantineRow>;
  /** The latest head taken from each other branch by fork or merge, and when. Merges find their base here. */
  readonly sources: Map<BranchName, { readonly head: Head; readonly time: number }>;
}

export function emptyBranch(name: BranchName): Branch {
  return {
    name,
    revision: 0,
    time: 0,
    commands: Map(),
    // Present from the start, so that every fold has one shape and is quick to copy.
    accepted: undefined,
    context: undefined,
    handoff: undefined,
    revocationVersion: 0,
    issuerVersion: 0,
    revoked: Map(),
    delegates: Set(),
    allocations: Map(),
    dependencies: Map(),
    quarantine: Map(),
    sources: Map(),
  };
}

export function expectationOf({ accepted }: Branch): Expectation {
  return accepted ? { type: 'Present', head: accepted.row.head.digest } : { type: 'Absent' };
}

/** Judged by the stream's own time, so that it is a fact of the fold. The freshness checks use the clock. */
export function liveContext({ context, time }: Branch): Digested<CreationContext> | undefined {
  return context && context.value.expiresAt > time ? context : undefined;
}

/** The paper's A_χ: the predecessor's Γ, or the genesis profile of ξ. */
export function admissionAuthority(branch: Branch): Authority {
  return branch.accepted?.authority ?? branch.context?.value.genesis ?? { grants: [], policy: { rules: [] } };
}

export function contextVersions(branch: Branch, trust: Trust): ContextVersions {
  const versions = branch.accepted?.core.versions;
  return {
    policy: versions?.policy ?? 0,
    evaluator: INTERPRETER_VERSION,
    authority: versions?.authority ?? 0,
    revocation: branch.revocationVersion,
    issuer: branch.issuerVersion,
    processing: trust.profiles[0].version,
  };
}

/** The writer, or on a frozen branch the target that the reserved epoch belongs to. */
export function writerOfEpoch({ accepted, handoff }: Branch): Did | undefined {
  return accepted?.row.status === 'Frozen' ? handoff?.value.target : (accepted?.row.writer ?? undefined);
}
