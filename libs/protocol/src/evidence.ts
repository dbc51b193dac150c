import { z } from 'zod';
import { digestOf, type Digest } from './digest.js';
import { proposalIdSchema } from './ids.js';
import { LIMITS } from './limits.js';
import { branchSchema, countSchema, digestSchema, jsonSchema, labelSchema, timeSchema } from './scalars.js';
import { signedFields } from './signatures.js';

/** A reviewer's word that the quarantined `attempt`, with exactly the changes in `review`, may go ahead. */
const approvalSchema = z.strictObject({
  type: z.literal('approval'),
  branch: branchSchema,
  attempt: proposalIdSchema,
  review: digestSchema,
  expiresAt: timeSchema,
  ...signedFields,
});

export const evaluatorWitnessSchema = z.strictObject({
  type: z.literal('evaluator'),
  provider: labelSchema,
  proposal: digestSchema,
  requirement: digestSchema,
  /** What the evaluator found. Policy reads it as `evidence.<provider>`. */
  claims: jsonSchema,
  expiresAt: timeSchema,
  ...signedFields,
});

const dependencyWitnessSchema = z.strictObject({
  type: z.literal('dependency'),
  name: labelSchema,
  version: countSchema,
  proposal: digestSchema,
  requirement: digestSchema,
  ...signedFields,
});

export const witnessSchema = z.discriminatedUnion('type', [
  approvalSchema,
  evaluatorWitnessSchema,
  dependencyWitnessSchema,
]);
export type Witness = z.infer<typeof witnessSchema>;
export type EvaluatorWitness = z.infer<typeof evaluatorWitnessSchema>;

export const requirementSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('evaluator'), provider: labelSchema, input: jsonSchema.optional() }),
  z.strictObject({ type: z.literal('dependency'), name: labelSchema, version: countSchema }),
  z.strictObject({ type: z.literal('approval'), approval: approvalSchema }),
]);
export type Requirement = z.infer<typeof requirementSchema>;

/** Salted, because receipts show it and an evaluator's input is content. */
export function requirementDigest(nonce: string, index: number, requirement: Requirement): Digest {
  return digestOf('RequirementV1', { nonce, index, requirement });
}

export const MISSING_CAUSES = [
  'NotConfigured',
  'Timeout',
  'Unreachable',
  'BadAnswer',
  'NotPublished',
] as const;
export type MissingCause = (typeof MISSING_CAUSES)[number];

const resultSchema = z.discriminatedUnion('status', [
  z.strictObject({ requirement: digestSchema, status: z.literal('Witness'), witness: digestSchema }),
  z.strictObject({ requirement: digestSchema, status: z.literal('Missing'), cause: z.enum(MISSING_CAUSES) }),
]);
export type RequirementResult = z.infer<typeof resultSchema>;

/** The versions that VersionBinding revalidates. `issuer` counts delegations; `processing` is the profile's. */
const contextVersionsSchema = z.strictObject({
  policy: countSchema,
  evaluator: countSchema,
  authority: countSchema,
  revocation: countSchema,
  issuer: countSchema,
  processing: countSchema,
});
export type ContextVersions = z.infer<typeof contextVersionsSchema>;

/** `AcquisitionV1`. It names witnesses by digest, so that a receipt can show it without their claims. */
export const acquisitionSchema = z.strictObject({
  proposal: digestSchema,
  results: z.array(resultSchema).max(2 * LIMITS.requirements),
  versions: contextVersionsSchema,
  ...signedFields,
});
export type Acquisition = z.infer<typeof acquisitionSchema>;
