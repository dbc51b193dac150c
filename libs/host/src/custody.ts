import { statSync } from 'node:fs';
import type { DataFolder } from '#keys';
import { isAuthentic, KERNEL_ROLES, KernelError, verifySignature } from '#protocol';
import type { Custody } from '#runtime';

const CHECK_EVERY_MS = 500;

function load(folder: DataFolder, before?: Custody): Custody {
  const signers = folder.kernelSigners();
  const trust = folder.trust();
  // An operator may copy the files in any order, so a new key waits until it is listed.
  for (const role of KERNEL_ROLES) {
    if (before && !trust.keys.some(({ key }) => key === signers[role].key))
      signers[role] = before.signers[role];
  }
  const [profile] = trust.profiles;
  const byAdmin = trust.keys.some(({ role, key }) => role === 'admin' && key === profile.key);
  if (byAdmin && isAuthentic('ResourceProfileV1', profile, verifySignature)) return { trust, signers };
  throw new KernelError(
    'InvalidInput',
    `The resource profile in ${folder.trustPath} is not signed by an admin. Restore the file from a backup.`,
  );
}

function stamp(folder: DataFolder): string {
  return [folder.trustPath, ...KERNEL_ROLES.map((role) => folder.kernelKeyPath(role))]
    .map((path) => statSync(path, { throwIfNoEntry: false }))
    .map((file) => file && `${file.mtimeMs} ${file.ino} ${file.size}`)
    .join();
}

/** The folder's keys, read again when one of them or `trust.json` changes, so that a rotation needs no restart. */
export function watchCustody(
  folder: DataFolder,
  onWarning: (error: unknown) => void,
): (fresh?: boolean) => Custody {
  folder.trust();
  let seen = stamp(folder);
  let custody = load(folder);
  let warnedOf = seen;
  let checkedAt = performance.now();
  return (fresh = false) => {
    if (!fresh && performance.now() - checkedAt < CHECK_EVERY_MS) return custody;
    checkedAt = performance.now();
    let current = '';
    try {
      current = stamp(folder);
      if (current !== seen) custody = load(folder, custody);
      seen = current;
    } catch (error) {
      // The fault may pass, so the next check tries again.
      if (current !== warnedOf) onWarning(error);
      warnedOf = current;
    }
    return custody;
  };
}
