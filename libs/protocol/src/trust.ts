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
    /** The previous admin's word for a new one, so that clients which pinned the old key can follow. */
    appointment: z.strictObject(signedFields).optional(),
  })
  .refine((entry) => (entry.role === 'evaluator') === (entry.provider !== undefined), {
    message: 'An evaluator key, and no other, names its provider',
  })
  .refine((entry) => entry.role === 'admin' || entry.appointment === undefined, {
    message: 'Only an admin key has an appointment',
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

const appointed = (deployment: string, key: Did): string => digestOf('AppointmentV1', { deployment, key });

export function appoint({ deployment }: Trust, key: Did, admin: Signer): TrustedKey['appointment'] {
  return { key: admin.key, signature: admin.sign(appointed(deployment, key)) };
}

/** The admins that `pinned` trusts now, and those whom they appointed since, in turn. */
function adminsFollowed(next: Trust, pinned: Trust, time: number, verify: Verify): Set<Did> {
  const known = pinned.keys.map(({ key }) => key);
  const admins = new Set(known.filter((key) => hasRole(pinned, key, 'admin', time)));
  for (const { key, appointment: by } of next.keys) {
    // A key that is known to have ended does not come back.
    if (!by || !admins.has(by.key) || known.includes(key)) continue;
    if (verify(by.key, appointed(pinned.deployment, key), by.signature)) admins.add(key);
  }
  return admins;
}

/** Whether `next` is a later `trust.json` of the same deployment, signed by an admin that `pinned` leads to. */
export function supersedes(next: Trust, pinned: Trust, time: number, verify: Verify): boolean {
  const { endorsement } = next;
  return (
    endorsement !== undefined &&
    next.deployment === pinned.deployment &&
    next.version > pinned.version &&
    adminsFollowed(next, pinned, time, verify).has(endorsement.key) &&
    verify(endorsement.key, endorsed(next), endorsement.signature)
  );
}
