import { DEFAULT_PROFILE } from '#canon';
import { KERNEL_ROLES, signObject, trustSchema } from '#protocol';
import { signerOf } from '../../protocol/test/support.js';

export const admin = signerOf('admin');
export const alice = signerOf('alice');
export const bob = signerOf('bob');
export const carol = signerOf('carol');
export const stranger = signerOf('stranger');
/** Speaks for the evidence provider `judge`. */
export const judge = signerOf('judge');

export const SIGNERS = {
  receipt: signerOf('receipt'),
  seal: signerOf('seal'),
  acquisition: signerOf('acquisition'),
  allocator: signerOf('allocator'),
  checkpoint: signerOf('checkpoint'),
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
