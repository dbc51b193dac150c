import { statSync } from 'node:fs';
import type { DataFolder } from '#keys';
import { isAuthentic, KernelError, verifySignature } from '#protocol';
import type { Custody } from '#runtime';

const CHECK_EVERY_MS = 500;

function load(folder: DataFolder): Custody {
  // Rotation lists a key before it writes the key's file, so this order never finds an unlisted key.
  const signers = folder.kernelSigners();
  const trust = folder.trust();
  const [profile] = trust.profiles;
  const byAdmin = trust.keys.some(({ role, key }) => role === 'admin' && key === profile.key);
  if (byAdmin && isAuthentic('ResourceProfileV1', profile, verifySignature)) return { trust, signers };
  throw new KernelError(
    'InvalidInput',
    `The resource profile in ${folder.trustPath} is not signed by an admin. Restore the file from a backup.`,
  );
}

function stamp(folder: DataFolder): string {
  const { mtimeMs, ino, size } = statSync(folder.trustPath);
  return `${mtimeMs} ${ino} ${size}`;
}

/** The folder's keys, read again when `trust.json` changes, so that a rotation needs no restart. */
export function watchCustody(
  folder: DataFolder,
  onWarning: (error: unknown) => void,
): (fresh?: boolean) => Custody {
  folder.trust();
  let seen = stamp(folder);
  let custody = load(folder);
  let checkedAt = performance.now();
  return (fresh = false) => {
    if (!fresh && performance.now() - checkedAt < CHECK_EVERY_MS) return custody;
    checkedAt = performance.now();
    try {
      const current = stamp(folder);
      if (current !== seen) {
        seen = current;
        custody = load(folder);
      }
    } catch (error) {
      onWarning(error);
    }
    return custody;
  };
}
