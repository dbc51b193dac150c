import { digestOf, type Digest } from './digest.js';
import type { AuxRef, HeadCore } from './heads.js';
import type { Prospective } from './receipts.js';
import type { Head } from './scalars.js';
import type { Kind } from './transition.js';

// The paper's cycle-free order: core ≺ output revision ≺ lineage edge ≺ receipt ≺ complete head.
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
