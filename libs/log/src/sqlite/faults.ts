import { setTimeout as sleep } from 'node:timers/promises';
import { causeOf, codeOf, isLogError, LogSetupError, LogUnavailableError } from '../errors.js';

const BUSY = /^SQLITE_(BUSY|LOCKED|PROTOCOL)/;
const FULL = /^(SQLITE_FULL|ENOSPC|EDQUOT)$/;
const DAMAGED = /^SQLITE_(CORRUPT|NOTADB|ERROR|CONSTRAINT)/;
const FORBIDDEN = /^(SQLITE_(CANTOPEN|READONLY|PERM|AUTH)|EACCES|EPERM|EROFS|ENOTDIR|EISDIR|ENOENT|EEXIST)/;

export function sqliteFault(path: string, error: unknown): Error {
  if (isLogError(error)) return error;
  const code = codeOf(error);
  const what = `The SQLite log ${path}`;
  const cause = causeOf(error);
  if (BUSY.test(code)) {
    return new LogUnavailableError(
      `${what} stayed locked by another process. Try again; if it lasts, resume or end that process.`,
    );
  }
  if (FULL.test(code)) {
    return new LogUnavailableError(`${what} cannot grow (${cause}). Free disk space, then try again.`);
  }
  if (DAMAGED.test(code)) {
    return new LogSetupError(
      `${what} is damaged or is not a log (${cause}). Check the path, or restore a backup.`,
    );
  }
  if (FORBIDDEN.test(code)) {
    return new LogSetupError(
      `${what} cannot be used (${cause}). Check the path, and that this user may write the file and its folder.`,
    );
  }
  return new LogUnavailableError(
    `${what} failed (${cause}). Check the disk and its free space, then try again.`,
  );
}

/**
 * Runs `step` until no other process is in its way. SQLite's own busy handler would sleep on the event loop's
 * thread, so connections turn it off and wait here.
 */
export async function whenFree<T>(path: string, deadlineMs: number, step: () => T): Promise<T> {
  const end = performance.now() + deadlineMs;
  for (let attempt = 1; ; attempt++) {
    try {
      return step();
    } catch (error) {
      if (!BUSY.test(codeOf(error)) || performance.now() >= end) throw sqliteFault(path, error);
    }
    // Pauses stay short, since a busy rival leaves only brief gaps, and vary, so that waiters fall out of step.
    await sleep(1 + Math.random() * Math.min(attempt, 8));
  }
}
