import { digestOf, type Digest } from './digest.js';
import type { AuxRef, BranchRow, HeadCore } from './heads.js';
import type { CommitReceipt, Prospective } from './receipts.js';
import type { Head } from './scalars.js';
import type { Kind } from './transition.js';

// The paper's cycle-free order: core ≺ output revision ≺ lineage edge ≺ receipt ≺ complete head ≺ records.
// Each function takes only objects that come before its own.

export interface LineageEdge {
  readonly branch: string;
  readonly kind: Kind;
  readonly parent: HeadCore['parent'];
  readonly core: Digest;
  readonly proposal: Digest;
  readonly id: string;
  readonly versions: { readonly policy: number; readonly authority: number };
  readonly epoch: number;
  readonly seq: number;
  readonly auxRef: AuxRef;
  /** The TargetActive revision of a HandoffActivate. */
  readonly revision?: Digest;
}

export function lineageEdgeOf(
  { core, revision }: Pick<Prospective, 'core' | 'revision'>,
  coreDigest: Digest,
  proposal: { id: string; digest: Digest },
): LineageEdge {
  return {
    branch: core.branch,
    kind: core.kind,
    parent: core.parent,
    core: coreDigest,
    proposal: proposal.digest,
    id: proposal.id,
    versions: { policy: core.versions.policy, authority: core.versions.authority },
    epoch: core.epoch,
    seq: core.seq,
    auxRef: core.auxRef,
    revision: revision && digestOf('HandoffRevisionV1', revision),
  };
}

/** `CompleteHeadV1`. Its digest is what a proposal expects and what people see. */
export function completeHead({ core, lineage }: Prospective, receipt: Digest): Head {
  const digest = digestOf('CompleteHeadV1', { core: digestOf('HeadCoreV1', core), lineage, receipt });
  return { digest, seq: core.seq };
}

/** `DirectoryBindingV1`, keyed by branch, `dirSeq` and `seq`, since ordinary commits keep `dirSeq`. */
export interface DirectoryBinding {
  readonly branch: string;
  readonly seq: number;
  readonly id: string;
  readonly kind: Kind;
  readonly dirSeqIn: number | null;
  readonly dirSeqOut: number;
  readonly versions: CommitReceipt['acquisition']['versions'];
  readonly receipt: Digest;
  readonly head: Digest;
}

/** The records that one Commit installs. The event holds the receipt and the head, and these follow from them. */
export interface AcceptedRecords {
  /** `OutcomeV1`, O[pkey]. */
  readonly outcome: { id: string; disposition: 'Commit'; receipt: Digest; head: Head };
  /** `EffectRecordV1`, E[eid]. */
  readonly effects: {
    id: string;
    proposal: string;
    index: number;
    digest: Digest;
    receipt: Digest;
    head: Digest;
  }[];
  /** `HandoffResultV1`, H_R[pkey, hid]. */
  readonly handoffResult?: {
    id: string;
    handoff: string;
    input: Digest | null;
    output: Digest;
    receipt: Digest;
    head: Head;
  };
  readonly row: BranchRow;
  readonly directory: DirectoryBinding;
}

export function acceptedRecords(commit: CommitReceipt, receipt: Digest, head: Head): AcceptedRecords {
  const { id, branch, prospective } = commit;
  const { revision, row } = prospective;
  return {
    outcome: { id, disposition: 'Commit', receipt, head },
    effects: commit.candidate.effects.map((effect) => ({
      ...effect,
      proposal: id,
      receipt,
      head: head.digest,
    })),
    handoffResult: revision && {
      id,
      handoff: revision.handoff,
      input: revision.previous,
      output: digestOf('HandoffRevisionV1', revision),
      receipt,
      head,
    },
    row: { branch, head, ...row },
    directory: {
      branch,
      seq: head.seq,
      id,
      kind: commit.proposal.kind,
      dirSeqIn: commit.checks.Lifecycle?.dirSeq ?? null,
      dirSeqOut: row.dirSeq,
      versions: commit.acquisition.versions,
      receipt,
      head: head.digest,
    },
  };
}
