import { DEFAULT_PROFILE } from '#canon';
import type { Identity } from '#client';
import {
  hexToBytes,
  KERNEL_ROLES,
  sha256Hex,
  signerFromSeed,
  signObject,
  toUtf8,
  trustSchema,
  type Signer,
} from '#protocol';
import type { Custody } from '#runtime';

const keyNamed = (name: string): Signer => signerFromSeed(hexToBytes(sha256Hex(toUtf8(name))));

/** Ann is the first writer, Bob waits for a handoff, and the tool acts for whoever writes. */
export const KEYS = {
  admin: keyNamed('admin'),
  ann: keyNamed('ann'),
  bob: keyNamed('bob'),
  tool: keyNamed('tool'),
};
export type Actor = keyof typeof KEYS;

export const SUBJECT = 's';
export const CONNECTOR = 'mail';

export const CUSTODY: Custody = {
  signers: Object.fromEntries(KERNEL_ROLES.map((role) => [role, keyNamed(role)])) as Custody['signers'],
  trust: trustSchema.parse({
    format: 1,
    deployment: 'simulation',
    keys: [...KERNEL_ROLES, 'admin'].map((role) => ({ role, key: keyNamed(role).key, notBefore: 0 })),
    profiles: [signObject('ResourceProfileV1', DEFAULT_PROFILE, KEYS.admin).value],
  }),
};

export function identityOf(actor: Actor): Identity {
  return { signer: KEYS[actor], trust: CUSTODY.trust, principal: (name) => KEYS[name as Actor].key };
}
