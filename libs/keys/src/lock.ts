import { existsSync, mkdirSync, readdirSync, renameSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { randomNonce } from '#protocol';
import { cannotWrite, codeOf } from './files.js';

// A lock is a folder with one entry, named for its holder. A folder cannot be renamed onto one that has an
// entry, and removing a dead holder by its name cannot remove whoever came next.

/** An edit takes milliseconds, so a holder this old was killed. A pid would mean nothing across containers. */
const ABANDONED_MS = 20_000;
const RETRY_MS = 5;

function tryTake(lock: string, holder: string): boolean {
  const draft = `${lock}.${holder}.tmp`;
  mkdirSync(draft);
  try {
    mkdirSync(join(draft, holder));
    renameSync(draft, lock);
    return true;
  } catch (error) {
    const code = codeOf(error);
    // Windows gives EPERM for any folder in the way.
    if (code === 'ENOTEMPTY' || code === 'EEXIST' || (code === 'EPERM' && existsSync(lock))) return false;
    throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

function release(lock: string, holders: readonly string[]): void {
  for (const holder of holders) rmSync(join(lock, holder), { recursive: true, force: true });
  try {
    rmdirSync(lock);
  } catch {
    // Another process holds it, or has removed it.
  }
}

function abandonedIn(lock: string): string[] {
  try {
    const ageOf = (holder: string): number => Math.abs(Date.now() - statSync(join(lock, holder)).mtimeMs);
    return readdirSync(lock).filter((holder) => ageOf(holder) > ABANDONED_MS);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  }
}

/** Runs `edit` while no other process edits the file at `path`. It blocks until then, and does not nest. */
export function whileLocked<T>(path: string, edit: () => T): T {
  const [lock, holder] = [`${path}.lock`, randomNonce()];
  try {
    while (!tryTake(lock, holder)) {
      release(lock, abandonedIn(lock));
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  } catch (error) {
    throw cannotWrite(path, error);
  }
  try {
    return edit();
  } finally {
    release(lock, [holder]);
  }
}
