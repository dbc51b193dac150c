import { KernelError } from './errors.js';
import type { LifecycleResult } from './lifecycle.js';
import type { Reason } from './stages.js';

export interface Explanation {
  readonly meaning: string;
  readonly remedy: string;
}

const AGAIN = 'Read the branch, and propose again under a new id.';
const REPORT = 'Nothing changed. Propose again, and tell the operator if it happens twice.';
const ASK = 'Ask an admin for the grant that is missing or has expired.';
const RESUME = 'Run `ck handoff run` again; it resumes from the current state.';
const RECREATE = 'Create the branch again.';
const TAKEN = 'Use the branch that exists, or choose another name.';
const NEW_EFFECT_ID = "Give each effect a new id from the proposal's own allocation.";

const REASONS: Record<Reason, [meaning: string, remedy: string]> = {
  CanonicalizationLimit: ['The proposal is too large or too deeply nested.', 'Split it into smaller ones.'],
  DecodeFailure: ['The proposal is not strict JSON.', 'Mend the place named, and sign it again.'],
  CanonicalizationFailure: [
    'The proposal is not a JSON-LD transition that can be read without loss.',
    'Use the standard shape.',
  ],
  ProposalAuthentication: [
    "The proposal's signature or claims do not match its envelope.",
    'Sign both with one key, for one branch and id.',
  ],
  MalformedProposal: ['A field of the proposal is not valid.', 'Mend the field named, and propose again.'],
  EffectManifest: ["The proposal's effects do not form a valid manifest.", 'Send fewer or flatter effects.'],
  DuplicateEffectInProposal: ['Two effects in the proposal share an id.', NEW_EFFECT_ID],
  UnknownTargetAtPreparation: ['The branch does not exist.', 'Create it with `ck branch create`.'],
  CreationContextMissing: ['The permission to create this branch has expired.', RECREATE],
  BranchAlreadyExists: ['The branch exists already.', TAKEN],
  UntrustedRequirementResult: ['The evidence did not come from the trusted acquisition service.', REPORT],
  AcquisitionAuthentication: ['The signature on the acquired evidence does not hold.', REPORT],
  RequirementCoverage: ['The evidence does not match what the proposal asked for.', REPORT],
  WitnessAuthentication: [
    'A witness is not signed by a trusted key.',
    "Have the operator list the provider's key in trust.json.",
  ],
  ExpiredAtPreparation: [
    "The proposal's deadline, or its evidence, had expired on arrival.",
    'Check the clock, and propose again.',
  ],
  EvidenceUnavailable: [
    'Evidence that the proposal needs could not be obtained.',
    'Resubmit it when the provider is back.',
  ],
  CandidateDerivation: [
    'The change cannot be applied to the current records.',
    'Mend the operation or value named, and propose again.',
  ],
  PreparationUnauthorized: ['This key is not allowed to make this change.', ASK],
  TargetMissingAtActivation: ['The branch does not exist.', 'Create it with `ck branch create`.'],
  TargetAlreadyExistsAtActivation: ['Someone else created the branch first.', TAKEN],
  CreationContextMissingAtActivation: ['The permission to create this branch expired meanwhile.', RECREATE],
  AllocationRevoked: ['This key was revoked while its proposal waited.', 'Ask an admin for a new grant.'],
  StaleHead: ['Someone else changed the branch after you read it.', AGAIN],
  OrdinaryLifecycle: [
    'The branch is frozen, or has been handed to another writer.',
    'Wait for the handoff, then ask the new writer or an admin for `ck grant`.',
  ],
  HandoffLifecycle: ['The branch is not fenced, so no handoff can be activated.', RESUME],
  StaleHandoffRevision: ['The handoff has moved on since this activation was signed.', RESUME],
  StaleDirSeq: ['A handoff step happened after you read the branch.', AGAIN],
  TargetWriter: [
    "This key does not act for the handoff's target.",
    "Activate with the target's key, or as an admin.",
  ],
  StaleEpoch: ["The writer's epoch has moved on.", AGAIN],
  StaleVersion: [
    'A policy, grant, revocation or dependency changed after the proposal was prepared.',
    'Propose again with current versions; for a handoff, run `ck handoff run`.',
  ],
  WitnessBinding: [
    'A witness or approval was made for something else, or has been used.',
    'Get fresh evidence for this very change.',
  ],
  CandidateBinding: ['The sealed candidate does not belong to this proposal and head.', REPORT],
  EffectScope: ["An effect's id is from another allocation.", NEW_EFFECT_ID],
  RetiredEffect: ["An effect's id has been reclaimed.", NEW_EFFECT_ID],
  DuplicateEffect: [
    'An effect with this id was accepted before.',
    'Do nothing if it is the same effect; otherwise use a new id.',
  ],
  ExpiredAtActivation: [
    'The deadline passed while the proposal was being decided.',
    'Propose again with a later deadline.',
  ],
  StaleAuthority: ['The grants changed or ran out while the proposal was being decided.', AGAIN],
  StaleCreationContext: ["The subject's rules changed, or the permission to create expired.", RECREATE],
  TargetAppearedAtActivation: ['Someone else created the branch first.', TAKEN],
  Unauthorized: ['The author or reviewer is no longer allowed to make this change.', ASK],
  PolicyReject: [
    "The branch's policy does not allow this change.",
    'Change the proposal, add the evidence named, or ask for the policy to be changed.',
  ],
  PolicyQuarantine: [
    "The branch's policy holds this change for review.",
    'A reviewer can approve or dismiss it with `ck quarantine`.',
  ],
  InvalidAuthorityTransition: [
    'The change to grants or policy is not valid.',
    'Grant no more than you hold, or mend the rule named.',
  ],
  InvalidSuccessor: ['The next head would not have been well formed.', REPORT],
};

const RESULTS: Record<LifecycleResult, [meaning: string, remedy: string]> = {
  Applied: ['The step was applied.', 'Go on with the next step.'],
  Unauthorized: ['This key may not take this handoff step.', ASK],
  InvalidState: [
    'The handoff is not at a point where this step applies.',
    'See `ck branch show`, or let `ck handoff run` resume.',
  ],
  StaleRevision: ['The handoff has moved on since the request was signed.', RESUME],
  StaleDirSeq: ['Another handoff step came first.', RESUME],
  WriterEpoch: ['The writer or epoch is not the one that the request names.', RESUME],
  StaleHead: [
    'The writer committed after the handoff was prepared.',
    'Run `ck handoff run`, which prepares and fences in one step.',
  ],
  TargetConflict: [
    'Another handoff is open, or the target is revoked.',
    'Abort the open handoff, or choose another target.',
  ],
};

export function explainReason(reason: Reason): Explanation {
  if (!Object.hasOwn(REASONS, reason))
    throw new KernelError(
      'InvalidInput',
      `${JSON.stringify(reason)} is no reason. Give the reason of an outcome that is not a Commit.`,
    );
  const [meaning, remedy] = REASONS[reason];
  return { meaning, remedy };
}

export function explainLifecycleResult(result: LifecycleResult): Explanation {
  const [meaning, remedy] = RESULTS[result];
  return { meaning, remedy };
}
