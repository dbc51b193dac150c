import { DEFAULT_PROFILE } from '#canon';
import type { KernelEnv } from '#kernel';
import { LIMITS, sha256Hex, signerFromSeed, signObject, trustSchema, type Did, type Signer } from '#protocol';

export const DEPLOYMENT = 'model';
export const SUBJECT = 'ada';
export const BRANCH = 'ada/main';
export const PROVIDER = 'judge';

// The clock has two values. All that is short-lived ends between them, a creation context included.
export const EARLY = Date.UTC(2030, 0, 1);
export const SOON = EARLY + 60_000;
export const LATE = EARLY + LIMITS.creationContextLifetimeMs + 60_000;
export const NEVER = LATE + 10 * LIMITS.creationContextLifetimeMs;

const DIGEST_LENGTH = 64;

/** Stands in for Ed25519. It has a signature's shape, and binds the key and the message. */
function mark(key: Did, message: string): string {
  return (message.length === DIGEST_LENGTH ? message : sha256Hex(message)) + key.slice(-22);
}

function signer(name: string): Signer {
  const { key } = signerFromSeed(Buffer.from(sha256Hex(name), 'hex'));
  return { key, sign: (message) => mark(key, message) };
}

/** `w0` is the first writer, `w1` and `w2` are handoff targets, and `mallory` is a hostile delegate. */
export const CAST = {
  admin: signer('admin'),
  w0: signer('w0'),
  w1: signer('w1'),
  w2: signer('w2'),
  mallory: signer('mallory'),
};
export type Name = keyof typeof CAST;

export const EVALUATOR = signer(PROVIDER);
export const SIGNERS = {
  receipt: signer('receipt'),
  seal: signer('seal'),
  acquisition: signer('acquisition'),
  allocator: signer('allocator'),
};

export const TRUST = trustSchema.parse({
  format: 1,
  deployment: DEPLOYMENT,
  keys: [
    ...Object.entries({ ...SIGNERS, admin: CAST.admin }).map(([role, { key }]) => ({ role, key })),
    { role: 'evaluator', key: EVALUATOR.key, provider: PROVIDER },
  ].map((entry) => ({ ...entry, notBefore: 0 })),
  profiles: [signObject('ResourceProfileV1', DEFAULT_PROFILE, CAST.admin).value],
});

const verify: KernelEnv['verify'] = (key, message, signature) => signature === mark(key, message);

/** The clock gives `first` once and `then` ever after, so it can move between the two freshness checks. */
export function envAt(first: number, then: number = first): KernelEnv {
  let readings = 0;
  return { trust: TRUST, verify, signers: SIGNERS, now: () => (readings++ === 0 ? first : then) };
}
