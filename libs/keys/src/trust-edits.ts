import {
  appoint,
  endorse,
  parseOrThrow,
  signObject,
  trustSchema,
  type Did,
  type KernelRole,
  type Trust,
  type TrustedKey,
} from '#protocol';
import { ADMIN, type DataFolder } from './data-folder.js';
import { generateKey } from './key-file.js';
import { whileLocked } from './lock.js';

/** Another machine's clock may be this far behind when it first sees a new key. */
const SKEW_MS = 5 * 60_000;
/** Time for running kernels to pick up the new key. An admin's old key ends at once. */
const DEFAULT_GRACE_MS = 5 * 60_000;

type Change = (trust: Trust) => Partial<Trust>;

export interface Rotation {
  role: string;
  key: Did;
  retired: Did;
  retiredAt: number;
}

/** Processes take turns, since each writes the whole file anew from what it read. */
export function amend(folder: DataFolder, change: Change): void {
  whileLocked(folder.trustPath, () => rewrite(folder, change));
}

function rewrite(folder: DataFolder, change: Change): void {
  const trust = folder.trust();
  const next = parseOrThrow(
    trustSchema,
    { ...trust, ...change(trust), version: trust.version + 1 },
    'The new trust.json',
  );
  folder.saveTrust(endorse(next, folder.signer(ADMIN)));
}

/** Lists a key whose private half is elsewhere, such as an evaluator's. */
export function trustKey(folder: DataFolder, entry: Omit<TrustedKey, 'notBefore'>): void {
  amend(folder, ({ keys }) => ({ keys: [...keys, { ...entry, notBefore: Date.now() - SKEW_MS }] }));
}

/** Ends a key's validity now. It stays listed, so what it signed before still verifies. */
export function distrustKey(folder: DataFolder, key: Did): void {
  amend(folder, ({ keys }) => ({ keys: keys.map((entry) => ended(entry, key, Date.now())) }));
}

function ended(entry: TrustedKey, key: Did, time: number): TrustedKey {
  return entry.key === key ? { ...entry, notAfter: Math.min(entry.notAfter ?? time, time) } : entry;
}

/** An admin key whose end is still ahead, as a console login's is. */
export function isLogin({ role, notAfter = 0 }: TrustedKey, time: number): boolean {
  return role === 'admin' && notAfter > time;
}

export function endLogins(keys: readonly TrustedKey[], time: number): TrustedKey[] {
  return keys.map((entry) => (isLogin(entry, time) ? { ...entry, notAfter: time } : entry));
}

/** Replaces a role's key. The old one stays listed with an end, so old receipts still verify. */
export function rotateKey(
  folder: DataFolder,
  role: KernelRole | 'admin',
  graceMs: number = role === 'admin' ? 0 : DEFAULT_GRACE_MS,
): Rotation {
  return whileLocked(folder.trustPath, () => replaceKey(folder, role, graceMs));
}

function replaceKey(folder: DataFolder, role: KernelRole | 'admin', graceMs: number): Rotation {
  const old = role === 'admin' ? folder.signer(ADMIN) : folder.kernelSigners()[role];
  const next = generateKey();
  const path = role === 'admin' ? folder.keyPath(ADMIN) : folder.kernelKeyPath(role);
  const { key } = next.signer;
  const entry = { role, key, notBefore: Date.now() - SKEW_MS };
  // The old key is ended last, so a crash at any step leaves a key that works.
  rewrite(folder, (trust) => {
    if (role !== 'admin') return { keys: [...trust.keys, entry] };
    const [{ key: _key, signature: _signature, ...profile }, ...earlier] = trust.profiles;
    return {
      keys: [...trust.keys, { ...entry, appointment: appoint(trust, key, old) }],
      profiles: [signObject('ResourceProfileV1', profile, next.signer).value, ...earlier],
    };
  });
  next.save(path, true);
  const retiredAt = Date.now() + graceMs;
  rewrite(folder, ({ keys }) => {
    // Whoever had the old admin key could have made a login with it.
    const listed = role === 'admin' ? endLogins(keys, Date.now()) : keys;
    return { keys: listed.map((each) => ended(each, old.key, retiredAt)) };
  });
  return { role, key, retired: old.key, retiredAt };
}
