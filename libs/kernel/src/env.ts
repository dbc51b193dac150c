import { KernelError, hasRole, type Signer, type Trust, type Verify } from '#protocol';

/** Pins every rule and limit that decides an outcome. Replay runs only the version that a record names. */
export const INTERPRETER_VERSION = 1;

const DECIDING_ROLES = ['receipt', 'seal', 'acquisition', 'allocator'] as const;

/** All that the kernel is handed from outside. */
export interface KernelEnv {
  readonly trust: Trust;
  readonly verify: Verify;
  readonly signers: Readonly<Record<(typeof DECIDING_ROLES)[number], Signer>>;
  /** Milliseconds since 1970. A proposal reads it at most three times: to prepare, and at each freshness check. */
  now(): number;
}

/** Time never runs backwards within a stream. */
export function readClock(env: Pick<KernelEnv, 'now'>, notBefore: number): number {
  return Math.max(env.now(), notBefore);
}

/** A lapsed key of our own is an outage. It must never become the proposer's Reject. */
export function requireOwnKeys({ trust, signers }: KernelEnv, time: number): void {
  for (const role of DECIDING_ROLES) {
    if (hasRole(trust, signers[role].key, role, time)) continue;
    throw new KernelError(
      'Unavailable',
      `The kernel's ${role} key is not valid now in trust.json. Check the clock, or give the kernel its current keys.`,
    );
  }
}
