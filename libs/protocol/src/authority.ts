import { z } from 'zod';
import { LIMITS } from './limits.js';
import { policySchema } from './policy.js';
import { branchSchema, countSchema, didSchema, prefixSchema, timeSchema } from './scalars.js';

/** Only these are narrowed by a grant's prefix. */
export const PATH_ACTIONS: readonly string[] = ['read', 'write', 'schema', 'review'];

const ACTION = [
  '\\*',
  ...PATH_ACTIONS,
  'dependency',
  'effect:(\\*|[A-Za-z0-9][\\w.-]{0,63})',
  'transition:(\\*|Ordinary|Migration|Restoration|HandoffActivate)',
  'lifecycle:(\\*|Prepare|Fence|Retarget|Abort)',
  'authority:(\\*|grant|withdraw|policy|revoke)',
].join('|');

const actionSchema = z
  .string()
  .regex(
    new RegExp(`^(${ACTION})$`),
    'Expected read, write, schema, review, dependency, effect:CONNECTOR, transition:KIND, lifecycle:ACTION, authority:grant|withdraw|policy|revoke, or *',
  );

const roleSchema = z.enum(['writer', 'admin']);

/** A key, or a role: whoever is the branch's writer, or an admin in `trust.json`, at the time. */
const granteeSchema = z.union([didSchema, roleSchema]);

/** People write a role as `role:writer` or `role:admin`, since `admin` alone is the key of that name. */
export function roleNamed(name: string): string | undefined {
  return roleSchema.options.find((role) => name === `role:${role}`);
}

export const grantSchema = z
  .strictObject({
    principal: granteeSchema,
    actions: z.array(actionSchema).min(1).max(64),
    prefix: prefixSchema,
    expiresAt: timeSchema.optional(),
  })
  .refine(({ actions, prefix }) => prefix === '' || !actions.includes('*'), {
    message: '"*" includes actions that no prefix narrows; name the actions instead',
  });
export type Grant = z.infer<typeof grantSchema>;

export const authorityChangeSchema = z.discriminatedUnion('op', [
  z.strictObject({ op: z.literal('grant'), grant: grantSchema }),
  /** Removes the principal's grants at or below the prefix. */
  z.strictObject({ op: z.literal('withdraw'), principal: granteeSchema, prefix: prefixSchema }),
  z.strictObject({ op: z.literal('policy'), policy: policySchema }),
]);
export type AuthorityChange = z.infer<typeof authorityChangeSchema>;

/** The paper's Γ, and a genesis profile: who may do what, and the rules that decide. */
export const authoritySchema = z.strictObject({
  grants: z.array(grantSchema).max(LIMITS.grants),
  policy: policySchema,
});
export type Authority = z.infer<typeof authoritySchema>;

export const DEFAULT_GENESIS: Authority = {
  grants: [
    { principal: 'admin', actions: ['*'], prefix: '' },
    {
      principal: 'writer',
      actions: ['read', 'write', 'effect:*', 'transition:Ordinary', 'transition:HandoffActivate'],
      prefix: '',
    },
  ],
  policy: { rules: [] },
};

/** The paper's ξ: the subject's rules, copied into a new branch's stream so that creation is serialized there. */
export const creationContextSchema = z.strictObject({
  deployment: z.string(),
  branch: branchSchema,
  /** The stream revision that holds it, so that no context ever returns. */
  revision: countSchema,
  subjectVersion: countSchema,
  creators: z.array(didSchema),
  genesis: authoritySchema,
  revoked: z.array(didSchema),
  expiresAt: timeSchema,
});
export type CreationContext = z.infer<typeof creationContextSchema>;
