import { requireOwnKeys, type KernelEnv, type Stream } from '#kernel';
import { verifySignature, type KernelRole, type Signer, type Trust, type Verify } from '#protocol';
import { requireClockNotBehind } from './scheduler.js';

/** The kernel's keys and the list that vouches for them. A new object means that they were rotated. */
export interface Custody {
  readonly trust: Trust;
  readonly signers: Readonly<Record<KernelRole, Signer>>;
}

const REMEMBERED = 64;

/**
 * Each commit checks the acquisition twice and the seal once, moments after signing them. A signature that
 * this process has just made is valid, so it is recognised instead of verified.
 */
export function kernelEnv({ trust, signers }: Custody, now: () => number): KernelEnv {
  const made = new Map<string, { key: string; message: string }>();
  const remembering = (signer: Signer): Signer => ({
    key: signer.key,
    sign: (message) => {
      const signature = signer.sign(message);
      if (made.size >= REMEMBERED) made.clear();
      made.set(signature, { key: signer.key, message });
      return signature;
    },
  });
  const verify: Verify = (key, message, signature) => {
    const own = made.get(signature);
    return (own?.key === key && own.message === message) || verifySignature(key, message, signature);
  };
  const { acquisition, seal } = signers;
  return {
    trust,
    verify,
    now,
    signers: { ...signers, acquisition: remembering(acquisition), seal: remembering(seal) },
  };
}

/** A key may end between two readings of the clock, and what it signed after that would never verify. */
export function guardedEnv(env: KernelEnv, { time }: Stream): KernelEnv {
  const now = (): number => {
    const reading = env.now();
    requireClockNotBehind(reading, time);
    requireOwnKeys(env, Math.max(reading, time));
    return reading;
  };
  return { ...env, now };
}
