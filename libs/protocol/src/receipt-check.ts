import { completeHead, lineageEdgeOf } from './construction.js';
import { digestOf, type Digest } from './digest.js';
import type { Acquisition } from './evidence.js';
import type { AuxRef, HeadCore } from './heads.js';
import { parseId } from './ids.js';
import { canonicalJson } from './json.js';
import type { LifecycleReceipt } from './lifecycle.js';
import type { Outcome, Prospective, Receipt, Seal } from './receipts.js';
import { isAuthentic, signedDigest, type Verify } from './signatures.js';
import { sameExpectation, type Kind } from './transition.js';
import { hasRole, type Trust } from './trust.js';

type Binding = [holds: boolean, what: string];
type SealedReceipt = Exclude<Receipt, { type: 'PreparationReceiptV1' }>;

const AUX_TYPES: Record<Kind, readonly AuxRef['type'][]> = {
  Ordinary: ['None', 'Merge'],
  BranchCreate: ['Genesis'],
  Migration: ['Migration'],
  Restoration: ['Restoration'],
  HandoffActivate: ['Handoff'],
};

function fitsKind({ kind, auxRef }: HeadCore, { context }: Seal): boolean {
  const named =
    auxRef.type === 'Genesis' ? auxRef.context : auxRef.type === 'Handoff' ? auxRef.revision : undefined;
  return AUX_TYPES[kind].includes(auxRef.type) && named === context;
}

/** Whether a prospective unit is the exact successor that the sealed package describes. */
export function successorBindings(
  {
    id,
    branch,
    proposal,
    candidate,
    checks,
  }: Pick<SealedReceipt, 'id' | 'branch' | 'proposal' | 'candidate' | 'checks'>,
  prospective: Prospective,
): Binding[] {
  const { core, row, genesis, revision } = prospective;
  const coreDigest = digestOf('HeadCoreV1', core);
  const edge = lineageEdgeOf(prospective, coreDigest, { id, digest: proposal.digest });
  const predecessorSeq = checks.TargetLookup && 'seq' in checks.TargetLookup ? checks.TargetLookup.seq : -1;
  const parentHolds =
    proposal.expected.type === 'Present'
      ? core.parent.type === 'AcceptedParent' && core.parent.digest === proposal.expected.head
      : core.parent.type === 'GenesisParent' &&
        !!genesis &&
        core.parent.digest === digestOf('BranchGenesisV1', genesis);
  return [
    [core.branch === branch && core.kind === proposal.kind, "the head's branch and kind"],
    [parentHolds && sameExpectation(candidate.seal.base, proposal.expected), "the head's parent"],
    [fitsKind(core, candidate.seal), "the head's auxiliary reference"],
    [core.seq === predecessorSeq + 1, "the head's sequence number"],
    [core.root === candidate.seal.root, 'the state root'],
    [core.authority === checks.AuthorityTransition?.authority, 'the authority root'],
    [core.epoch === row.epoch && core.dirSeq === row.dirSeq, 'the branch row'],
    [row.status === 'Active' && row.writer !== null, "the branch's writer"],
    [!genesis || (genesis.proposal === proposal.digest && genesis.root === core.root), 'the genesis record'],
    [
      !revision || (revision.core === coreDigest && revision.previous === candidate.seal.context),
      'the handoff revision',
    ],
    [prospective.lineage === digestOf('LineageEdgeV1', edge), 'the lineage edge'],
  ];
}

function bindings(receipt: Receipt): Binding[] {
  const { proposal, signer, acquisition, candidate } = receipt;
  const found: Binding[] = [
    [parseId(receipt.id).scope === receipt.scope, 'the allocation scope'],
    [signer === undefined || signer === receipt.principal, 'the signer'],
    [receipt.startedAt <= receipt.issuedAt, 'the issue time'],
  ];
  // A receipt may refuse a package precisely because it is misbound, so only a passed check obliges.
  if (
    receipt.type === 'PreparationReceiptV1' ||
    !receipt.checks.CandidateBinding ||
    !acquisition ||
    !candidate
  ) {
    return found;
  }
  const { seal } = candidate;
  const { checks } = receipt;
  found.push(
    [acquisition.proposal === proposal?.digest && seal.proposal === proposal.digest, 'the proposal digest'],
    [seal.acquisition === checks.AcquisitionAuth?.acquisition, 'the acquisition'],
    [seal.acquisition === signedDigest('AcquisitionV1', acquisition), 'the acquisition digest'],
    [checks.CandidateBinding?.seal === signedDigest('CandidateSealV1', seal), 'the seal'],
    [
      !checks.EffectBinding || seal.manifest === digestOf('EffectManifestV1', candidate.effects),
      'the effect manifest',
    ],
  );
  return receipt.type === 'CommitReceiptV1'
    ? [...found, ...successorBindings(receipt, receipt.prospective)]
    : found;
}

/** An applied action's row follows from the row before it. */
function lifecycleBindings({ action, result, handoff, output, pre, post }: LifecycleReceipt): Binding[] {
  if (result !== 'Applied') return [];
  const fences = action === 'Fence' || action === 'Retarget';
  const due = {
    head: pre.head,
    status: fences ? 'Frozen' : 'Active',
    writer: fences ? null : pre.writer,
    epoch: pre.epoch + Number(fences),
    dirSeq: pre.dirSeq + 1,
    handoff: action === 'Abort' ? null : { id: handoff, revision: output },
  };
  return [[canonicalJson(post) === canonicalJson(due), 'the row after the action']];
}

export function firstBroken(all: Binding[]): string | undefined {
  return all.find(([holds]) => !holds)?.[1];
}

/**
 * The Structural level for a receipt that has passed its schema: its signature under the declared key, and
 * its internal bindings. Returns what is wrong, if anything.
 */
export function structuralProblem(
  receipt: Receipt | LifecycleReceipt,
  verify: Verify,
  digest: Digest = signedDigest(receipt.type, receipt),
): string | undefined {
  if (!verify(receipt.key, digest, receipt.signature)) return "The receipt's signature is not valid.";
  const broken = firstBroken(
    receipt.type === 'LifecycleReceiptV1' ? lifecycleBindings(receipt) : bindings(receipt),
  );
  return broken && `The receipt does not bind ${broken} consistently.`;
}

/** The kernel's signed objects in a receipt that its passed stages vouch for. */
function vouchedFor(receipt: Receipt): { acquisition?: Acquisition; seal?: Seal } {
  if (receipt.type === 'PreparationReceiptV1') return { acquisition: receipt.acquisition };
  const { checks } = receipt;
  return {
    acquisition: checks.AcquisitionAuth && receipt.acquisition,
    seal: checks.CandidateBinding && receipt.candidate.seal,
  };
}

/** The signatures inside a receipt. The receipt's own covers their bytes. */
export function innerSignatureProblem(receipt: Receipt, verify: Verify): string | undefined {
  const { proposal, signer } = receipt;
  const { acquisition, seal } = vouchedFor(receipt);
  const broken = firstBroken([
    [!signer || (!!proposal?.signature && verify(signer, proposal.digest, proposal.signature)), "proposer's"],
    [!acquisition || isAuthentic('AcquisitionV1', acquisition, verify), "acquisition's"],
    [!seal || isAuthentic('CandidateSealV1', seal, verify), "seal's"],
  ]);
  return broken && `The ${broken} signature in the receipt is not valid.`;
}

/** The Attested level: each of the kernel's keys had its role in this deployment when it signed. */
export function attestationProblem(receipt: Receipt | LifecycleReceipt, trust: Trust): string | undefined {
  if (receipt.deployment !== trust.deployment) {
    return `The receipt is from the deployment ${receipt.deployment}, not ${trust.deployment}.`;
  }
  if (!hasRole(trust, receipt.key, 'receipt', receipt.issuedAt))
    return `trust.json does not list ${receipt.key} as a receipt key at the time of issue.`;
  if (receipt.type === 'LifecycleReceiptV1') return undefined;
  const inner = vouchedFor(receipt);
  for (const role of ['acquisition', 'seal'] as const) {
    const key = inner[role]?.key;
    if (key !== undefined && !hasRole(trust, key, role, receipt.startedAt))
      return `trust.json does not list ${key} as the ${role}'s key at the time of preparation.`;
  }
  return undefined;
}

/** Whether an outcome says just what its receipt does, at the Attested level. */
export function outcomeProblem(outcome: Outcome, trust: Trust, verify: Verify): string | undefined {
  const { receipt } = outcome;
  const digest = signedDigest(receipt.type, receipt);
  const head = receipt.type === 'CommitReceiptV1' ? completeHead(receipt.prospective, digest) : undefined;
  const claimed = outcome.disposition === 'Commit' ? outcome.head : undefined;
  const agrees =
    (['id', 'disposition', 'stage', 'reason'] as const).every((field) => outcome[field] === receipt[field]) &&
    claimed?.digest === head?.digest &&
    claimed?.seq === head?.seq;
  if (!agrees) return 'The outcome differs from its receipt.';
  return structuralProblem(receipt, verify, digest) ?? attestationProblem(receipt, trust);
}
