import { z } from 'zod';
import { LIMITS } from './limits.js';
import { digestSchema, labelSchema, textSchema } from './scalars.js';

export const decisionSchema = z.enum(['Proceed', 'Reject', 'Quarantine']);
export type PolicyDecision = z.infer<typeof decisionSchema>;

const ruleSchema = z.strictObject({
  name: textSchema(200).min(1),
  /** A CEL expression over the derived change set. */
  when: textSchema(LIMITS.ruleBytes),
  decision: decisionSchema,
  /** The evidence that such a change needs. With all of it, the rule is passed over. */
  unless: z.array(labelSchema).min(1).max(LIMITS.requirements).optional(),
});
export type Rule = z.infer<typeof ruleSchema>;

/** The first rule that applies decides. If none does, the decision is `default`, or Proceed. */
export const policySchema = z.strictObject({
  rules: z.array(ruleSchema).max(LIMITS.policyRules),
  default: decisionSchema.optional(),
  /** The `MigratorV1` digests that a migration or restoration may run. */
  migrators: z.array(digestSchema).max(LIMITS.policyRules).optional(),
});
export type Policy = z.infer<typeof policySchema>;
