import { z } from 'zod';
import { acquisitionSchema } from './evidence.js';
import { directorySchema, genesisSchema, headCoreSchema, rowPlanSchema } from './heads.js';
import { effectIdSchema, proposalIdSchema, scopeSchema } from './ids.js';
import { handoffRevisionSchema } from './lifecycle.js';
import {
  branchSchema,
  countSchema,
  didSchema,
  digestSchema,
  headSchema,
  labelSchema,
  signatureSchema,
  timeSchema,
} from './scalars.js';
import { signedFields } from './signatures.js';
import {
  ACT_CHECKS,
  ACTIVATION_REASONS,
  dispositionOf,
  MARKS,
  PREP_STAGES,
  PREPARATION_REASONS,
  REASONS,
  STAGES,
  stageVector,
  type ActCheck,
  type PrepStage,
  type Reason,
  type Stage,
} from './stages.js';
import { expectationSchema, kindSchema } from './transition.js';

/** `CandidateSealV1`. `base` is what the candidate was really derived from; `context` is d_ξ or the open revision. */
const sealSchema = z.strictObject({
  proposal: digestSchema,
  acquisition: digestSchema,
  interpreter: countSchema,
  base: expectationSchema,
  root: digestSchema,
  manifest: digestSchema,
  context: digestSchema.optional(),
  ...signedFields,
});
export type Seal = z.infer<typeof sealSchema>;

/** `EffectManifestV1`: each effect's place among the operations, its id and its digest. */
const manifestSchema = z.array(
  z.strictObject({ index: countSchema, id: effectIdSchema, digest: digestSchema }),
);
export type EffectManifest = z.infer<typeof manifestSchema>;

const rulingSchema = z.strictObject({ policy: countSchema, rule: z.string().optional() });
export type Ruling = z.infer<typeof rulingSchema>;

/** The activation prefix Π: what each check saw when it passed. */
const observationsSchema = z.strictObject({
  TargetLookup: z.union([z.strictObject({ seq: countSchema }), z.strictObject({ context: digestSchema })]),
  Allocation: z.strictObject({ epoch: countSchema }),
  ExpectedHead: z.strictObject({ type: z.enum(['Present', 'Absent']) }),
  Lifecycle: z.union([directorySchema, z.null()]),
  HandoffRevision: z.strictObject({ revision: digestSchema.nullable() }),
  AcquisitionAuth: z.strictObject({ acquisition: digestSchema }),
  RequirementCoverage: z.strictObject({ count: countSchema }),
  VersionBinding: z.strictObject({ dependencies: countSchema }),
  WitnessBinding: z.strictObject({ count: countSchema, approved: proposalIdSchema.optional() }),
  CandidateBinding: z.strictObject({ seal: digestSchema }),
  EffectBinding: z.strictObject({ count: countSchema }),
  FreshnessInitial: z.strictObject({ time: timeSchema }),
  Authorization: z.strictObject({ authority: digestSchema, author: didSchema.optional() }),
  Decision: rulingSchema,
  AuthorityTransition: z.strictObject({ changes: countSchema, authority: digestSchema }),
  FreshnessFinal: z.strictObject({ time: timeSchema }),
});
export type Observations = z.infer<typeof observationsSchema>;

/** The receipt-independent unit P̂. The lineage edge is rebuilt from the receipt; see `lineageEdgeOf`. */
const prospectiveSchema = z.strictObject({
  core: headCoreSchema,
  lineage: digestSchema,
  row: rowPlanSchema,
  genesis: genesisSchema.optional(),
  revision: handoffRevisionSchema.optional(),
});
export type Prospective = z.infer<typeof prospectiveSchema>;

const vectorSchema = z.array(z.enum(MARKS));

const common = z.strictObject({
  deployment: labelSchema,
  branch: branchSchema,
  principal: didSchema,
  scope: scopeSchema,
  id: proposalIdSchema,
  interpreter: countSchema,
  /** The resource profile's `profileDigest`. */
  profile: digestSchema,
  raw: digestSchema,
  preparation: vectorSchema,
  startedAt: timeSchema,
  issuedAt: timeSchema,
  ...signedFields,
});

const produced = z.strictObject({
  /** `signature` is as received, and is left out if it is not even 64 bytes of base64url. */
  proposal: z.strictObject({
    digest: digestSchema,
    kind: kindSchema,
    expected: expectationSchema,
    signature: signatureSchema.optional(),
  }),
  signer: didSchema,
  acquisition: acquisitionSchema,
  candidate: z.strictObject({ seal: sealSchema, effects: manifestSchema }),
});
export type PreparationFields = z.infer<typeof produced>;

/** Each of these fields is required once its stage has passed, and forbidden before. */
export const FIELD_PRODUCERS = {
  proposal: 'Canonicalize',
  signer: 'ProposalAuth',
  acquisition: 'RequirementCoverage',
  candidate: 'CandidateDerivation',
} as const satisfies Record<keyof PreparationFields, PrepStage>;

type Rule = [holds: boolean, message: string];

function enforce(context: z.RefinementCtx, rules: Rule[]): void {
  for (const [holds, message] of rules) if (!holds) context.addIssue({ code: 'custom', message });
}

function presence(name: string, value: unknown, required: boolean): Rule {
  return [
    (value !== undefined) === required,
    `${name} is ${required ? 'required' : 'forbidden'} at this stage`,
  ];
}

function vectorRule(name: string, actual: readonly string[], expected: readonly string[]): Rule {
  return [actual.join() === expected.join(), `The ${name} vector does not fit the terminal stage`];
}

function reasonRule(allowed: readonly Reason[], stage: Stage, reason: Reason, disposition: string): Rule {
  return [
    allowed.includes(reason) && dispositionOf(reason) === disposition,
    `${stage} cannot end in ${disposition}(${reason})`,
  ];
}

const preparationReceiptSchema = common
  .extend({
    type: z.literal('PreparationReceiptV1'),
    disposition: z.enum(['Reject', 'Defer']),
    stage: z.enum(PREP_STAGES),
    reason: z.enum(REASONS),
    ...produced.partial().shape,
  })
  .superRefine((receipt, context) => {
    const { stage, reason } = receipt;
    enforce(context, [
      reasonRule(PREPARATION_REASONS[stage], stage, reason, receipt.disposition),
      vectorRule('preparation', receipt.preparation, stageVector(PREP_STAGES, stage, reason)),
      ...Object.entries(FIELD_PRODUCERS).map(([field, producer]) =>
        presence(
          field,
          receipt[field as keyof PreparationFields],
          PREP_STAGES.indexOf(producer) < PREP_STAGES.indexOf(stage),
        ),
      ),
    ]);
  });

const activated = common.extend({
  ...produced.shape,
  activation: vectorSchema,
  checks: observationsSchema.partial(),
});

function activationRules(
  receipt: z.infer<typeof activated> & { stage: ActCheck; reason: Reason | null; disposition: string },
): Rule[] {
  const { stage, reason, checks } = receipt;
  const end = ACT_CHECKS.indexOf(stage);
  const creates = receipt.proposal.kind === 'BranchCreate';
  const bindsContext = creates || receipt.proposal.kind === 'HandoffActivate';
  return [
    ...(reason === null ? [] : [reasonRule(ACTIVATION_REASONS[stage], stage, reason, receipt.disposition)]),
    vectorRule('preparation', receipt.preparation, stageVector(PREP_STAGES)),
    vectorRule('activation', receipt.activation, stageVector(ACT_CHECKS, stage, reason)),
    ...ACT_CHECKS.map((check, index) =>
      presence(`checks.${check}`, checks[check as keyof Observations], index < end),
    ),
    presence('candidate.seal.context', receipt.candidate.seal.context, bindsContext),
    [!checks.TargetLookup || 'context' in checks.TargetLookup === creates, 'Only a creation binds absence'],
    [checks.Lifecycle === undefined || (checks.Lifecycle === null) === creates, 'Only a creation has no row'],
  ];
}

const activationReceiptSchema = activated
  .extend({
    type: z.literal('ActivationReceiptV1'),
    disposition: z.literal('Reject'),
    stage: z.enum(ACT_CHECKS),
    reason: z.enum(REASONS),
    ruling: rulingSchema.optional(),
    prospective: prospectiveSchema.optional(),
  })
  .superRefine((receipt, context) =>
    enforce(context, [
      ...activationRules(receipt),
      presence('ruling', receipt.ruling, receipt.stage === 'Decision'),
      presence('prospective', receipt.prospective, receipt.stage === 'WellFormedness'),
    ]),
  );

const quarantineReceiptSchema = activated
  .extend({
    type: z.literal('QuarantineReceiptV1'),
    disposition: z.literal('Quarantine'),
    stage: z.literal('Decision'),
    reason: z.literal('PolicyQuarantine'),
    ruling: rulingSchema,
    /** The `ReviewV1` digest that an approval must bind. */
    review: digestSchema,
  })
  .superRefine((receipt, context) => enforce(context, activationRules(receipt)));

const commitReceiptSchema = activated
  .extend({
    type: z.literal('CommitReceiptV1'),
    disposition: z.literal('Commit'),
    stage: z.literal('WellFormedness'),
    reason: z.null(),
    checks: observationsSchema,
    prospective: prospectiveSchema,
  })
  .superRefine((receipt, context) =>
    enforce(context, [
      ...activationRules(receipt),
      presence('prospective.genesis', receipt.prospective.genesis, receipt.proposal.kind === 'BranchCreate'),
      presence(
        'prospective.revision',
        receipt.prospective.revision,
        receipt.proposal.kind === 'HandoffActivate',
      ),
    ]),
  );

/** The paper's r_P, r_A, r_Q and r_C. */
export const receiptSchema = z.discriminatedUnion('type', [
  preparationReceiptSchema,
  activationReceiptSchema,
  quarantineReceiptSchema,
  commitReceiptSchema,
]);
export type Receipt = z.infer<typeof receiptSchema>;
export type CommitReceipt = z.infer<typeof commitReceiptSchema>;

const uncommitted = z.strictObject({
  id: proposalIdSchema,
  stage: z.enum(STAGES),
  reason: z.enum(REASONS),
  /** What exactly went wrong, in words. It is advice, and the receipt does not cover it. */
  detail: z.string(),
  receipt: receiptSchema,
});

export const outcomeSchema = z.discriminatedUnion('disposition', [
  z.strictObject({
    id: proposalIdSchema,
    disposition: z.literal('Commit'),
    stage: z.literal('WellFormedness'),
    reason: z.null(),
    head: headSchema,
    receipt: commitReceiptSchema,
  }),
  uncommitted.extend({ disposition: z.literal('Reject') }),
  uncommitted.extend({ disposition: z.literal('Quarantine') }),
  uncommitted.extend({ disposition: z.literal('Defer') }),
]);
/** The one stable result of a proposal id. */
export type Outcome = z.infer<typeof outcomeSchema>;
export type Committed = Extract<Outcome, { disposition: 'Commit' }>;
