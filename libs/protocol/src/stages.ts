/** The paper's closed stage-to-reason maps, in stage order. A new stage or reason needs a new receipt version. */
export const PREPARATION_REASONS = {
  RawScreen: ['CanonicalizationLimit'],
  Decode: ['DecodeFailure', 'CanonicalizationLimit'],
  Canonicalize: ['CanonicalizationFailure', 'CanonicalizationLimit'],
  ProposalAuth: ['ProposalAuthentication'],
  StaticValidation: ['MalformedProposal', 'EffectManifest', 'DuplicateEffectInProposal'],
  TargetLookup: ['UnknownTargetAtPreparation', 'CreationContextMissing', 'BranchAlreadyExists'],
  AcquisitionAuth: ['UntrustedRequirementResult', 'AcquisitionAuthentication'],
  RequirementCoverage: ['RequirementCoverage'],
  WitnessAuth: ['WitnessAuthentication'],
  AcquisitionTime: ['ExpiredAtPreparation', 'EvidenceUnavailable'],
  CandidateDerivation: ['CandidateDerivation'],
  PolicyAuthorization: ['PreparationUnauthorized'],
  Ready: [],
} as const;

const FRESHNESS_REASONS = [
  'ExpiredAtActivation',
  'StaleHead',
  'StaleEpoch',
  'StaleDirSeq',
  'StaleAuthority',
  'StaleVersion',
  'StaleCreationContext',
  'TargetAppearedAtActivation',
] as const;

export const ACTIVATION_REASONS = {
  TargetLookup: [
    'TargetMissingAtActivation',
    'TargetAlreadyExistsAtActivation',
    'CreationContextMissingAtActivation',
  ],
  Allocation: ['AllocationRevoked'],
  ExpectedHead: ['StaleHead'],
  Lifecycle: ['OrdinaryLifecycle', 'HandoffLifecycle'],
  HandoffRevision: ['StaleHandoffRevision', 'StaleDirSeq', 'TargetWriter', 'StaleEpoch'],
  AcquisitionAuth: ['AcquisitionAuthentication'],
  RequirementCoverage: ['RequirementCoverage'],
  VersionBinding: ['StaleVersion'],
  WitnessBinding: ['WitnessBinding'],
  CandidateBinding: ['CandidateBinding'],
  EffectBinding: ['EffectManifest', 'EffectScope', 'RetiredEffect', 'DuplicateEffect'],
  FreshnessInitial: FRESHNESS_REASONS,
  Authorization: ['Unauthorized'],
  Decision: ['PolicyReject', 'PolicyQuarantine'],
  AuthorityTransition: ['InvalidAuthorityTransition'],
  FreshnessFinal: FRESHNESS_REASONS,
  WellFormedness: ['InvalidSuccessor'],
} as const;

export type PrepStage = keyof typeof PREPARATION_REASONS;
export type ActCheck = keyof typeof ACTIVATION_REASONS;
export type Stage = PrepStage | ActCheck;
export type PrepReason<S extends PrepStage = PrepStage> = (typeof PREPARATION_REASONS)[S][number];
export type ActReason<S extends ActCheck = ActCheck> = (typeof ACTIVATION_REASONS)[S][number];
export type Reason = PrepReason | ActReason;

export const PREP_STAGES = Object.keys(PREPARATION_REASONS) as PrepStage[];
export const ACT_CHECKS = Object.keys(ACTIVATION_REASONS) as ActCheck[];
export const STAGES: Stage[] = [...new Set([...PREP_STAGES, ...ACT_CHECKS])];
export const REASONS: Reason[] = [
  ...new Set([...Object.values(PREPARATION_REASONS).flat(), ...Object.values(ACTIVATION_REASONS).flat()]),
];

export const DISPOSITIONS = ['Commit', 'Reject', 'Quarantine', 'Defer'] as const;
export type Disposition = (typeof DISPOSITIONS)[number];

/** `NE` is "not evaluated". */
export const MARKS = ['Pass', 'Fail', 'Missing', 'Quarantine', 'NE'] as const;
export type Mark = (typeof MARKS)[number];

const TERMINAL_MARKS = { Reject: 'Fail', Defer: 'Missing', Quarantine: 'Quarantine' } as const;

export function dispositionOf(reason: Reason): Exclude<Disposition, 'Commit'> {
  if (reason === 'EvidenceUnavailable') return 'Defer';
  return reason === 'PolicyQuarantine' ? 'Quarantine' : 'Reject';
}

/** Pass before the terminal stage, its mark at it, and NE after. Without a reason, all pass. */
export function stageVector(stages: readonly Stage[], terminal?: Stage, reason?: Reason | null): Mark[] {
  if (terminal === undefined || !reason) return stages.map(() => 'Pass');
  const end = stages.indexOf(terminal);
  return stages.map((_, index) =>
    index < end ? 'Pass' : index > end ? 'NE' : TERMINAL_MARKS[dispositionOf(reason)],
  );
}
