import { z } from 'zod';
import { digestOf } from './digest.js';
import { resourceProfileSchema } from './profile.js';
import { countSchema, didSchema, labelSchema, timeSchema } from './scalars.js';
import { signedFields, type Did, type Signer, type Verify } from './signatures.js';

/** The keys that a running kernel holds. The admin's is not among them. */
export const KERNEL_ROLES = ['receipt', 'seal', 'acquisition', 'allocator', 'checkpoint'] as const;
export type KernelRole = (typeof KERNEL_ROLES)[number];

const trustedKeySchema = z
  .strictObject({
    role: z.enum([...KERNEL_ROLES, 'admin', 'evaluator']),
    key: didSchema,
    /** The evidence provider that an evaluator's key speaks for. */
    provider: labelSchema.optional(),
    notBefore: timeSchema,
    notAfter: timeSchema.optional(),
  })
  .refine((entry) => (entry.role === 'evaluator') === (entry.provider !== undefined), {
    message: 'An evaluator key, and no other, names its provider',
  });
export type TrustedKey = z.infer<typeof trustedKeySchema>;
export type Role = TrustedKey['role'];

const signedProfileSchema = resourceProfileSchema.extend(signedFields);

/** The public `trust.json`: all that an outsider needs in order to check receipts. */
export const trustSchema = z
  .strictObject({
    format: z.literal(1, 'Expected 1. If the file has a newer format, upgrade continuity-kernel'),
    deployment: labelSchema,
    keys: z.array(trustedKeySchema),
    /** Each is signed by an admin. The first is in force; the others stay for replay. */
    profiles: z.tuple([signedProfileSchema], signedProfileSchema),
    /** Rises with each change. With an admin's `TrustV1` signature, clients can follow a key rotation. */
    version: countSchema.default(0),
    endorsement: z.strictObject(signedFields).optional(),
  })
  .refine(({ keys }) => new Set(keys.map(({ key }) => key)).size === keys.length, {
    message: 'A key may be listed once, for one role',
  });
export type Trust = z.infer<typeof trustSchema>;

export function trustedKey(trust: Trust, key: Did, time: number): TrustedKey | undefined {
  return trust.keys.find(
    (entry) => entry.key === key && entry.notBefore <= time && time < (entry.notAfter ?? Infinity),
  );
}

export function hasRole(trust: Trust, key: Did, role: Role, time: number): boolean {
  return trustedKey(trust, key, time)?.role === role;
}

const endorsed = (trust: Trust): string => digestOf('TrustV1', { ...trust, endorsement: undefined });

export function endorse(trust: Trust, admin: Signer): Trust {
  return { ...trust, endorsement: { key: admin.key, signature: admin.sign(endorsed(trust)) } };
}

/** Whether `next` is a later `trust.json` of the same deployment, signed by an admin that `pinned` trusts now. */
export function supersedes(next: Trust, pinned: Trust, time: number, verify: Verify): boolean {
  const { endorsement } = next;
  return (
    endorsement !== undefined &&
    next.deployment === pinned.deployment &&
    next.version > pinned.version &&
    hasRole(pinned, endorsement.key, 'admin', time) &&
    verify(endorsement.key, endorsed(next), endorsement.signature)
  );
}
