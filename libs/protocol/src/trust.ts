import { z } from 'zod';
import { resourceProfileSchema } from './profile.js';
import { didSchema, labelSchema, timeSchema } from './scalars.js';
import { signedFields, type Did } from './signatures.js';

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
    format: z.literal(1, 'This file has a newer format; upgrade continuity-kernel'),
    deployment: labelSchema,
    keys: z.array(trustedKeySchema),
    /** Each is signed by an admin. The first is in force; the others stay for replay. */
    profiles: z.tuple([signedProfileSchema], signedProfileSchema),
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
