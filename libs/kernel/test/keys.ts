import { DEFAULT_PROFILE } from '#canon';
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

/** The same name always gives the same key. */
function keyNamed(name: string): Signer {
  return signerFromSeed(hexToBytes(sha256Hex(toUtf8(name))));
}

export const admin = keyNamed('admin');
export const alice = keyNamed('alice');
export const bob = keyNamed('bob');
export const carol = keyNamed('carol');
export const stranger = keyNamed('stranger');
/** Speaks for the evidence provider `judge`. */
export const judge = keyNamed('judge');

export const SIGNERS = {
  receipt: keyNamed('receipt'),
  seal: keyNamed('seal'),
  acquisition: keyNamed('acquisition'),
  allocator: keyNamed('allocator'),
  checkpoint: keyNamed('checkpoint'),
};

export const TRUST = trustSchema.parse({
  format: 1,
  deployment: 'test',
  keys: [
    ...KERNEL_ROLES.map((role) => ({ role, key: SIGNERS[role].key, notBefore: 0 })),
    { role: 'admin', key: admin.key, notBefore: 0 },
    { role: 'evaluator', provider: 'judge', key: judge.key, notBefore: 0 },
  ],
  profiles: [signObject('ResourceProfileV1', DEFAULT_PROFILE, admin).value],
});
