import { uptime } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { KernelError } from '#protocol';

/** Time and waiting. A simulator brings its own. */
export interface Scheduler {
  now(): number;
  /** Milliseconds from any start, on a clock that nobody sets. */
  elapsed(): number;
  /** Like `elapsed`, but it also runs while the machine sleeps. */
  uptime(): number;
  /** Waits for a random part of `ms`. */
  pause(ms: number): Promise<void>;
}

export const systemScheduler: Scheduler = {
  now: () => Date.now(),
  elapsed: () => performance.now(),
  uptime: () => uptime() * 1000,
  pause: (ms) => sleep(Math.random() * ms),
};

const CLOCK_TOLERANCE_MS = 10 * 60_000;

/** A clock that jumps far ahead would expire everything, and time never runs back. So a jump is an outage. */
export function guardedClock(scheduler: Scheduler): () => number {
  const bootedAt = scheduler.now() - scheduler.uptime();
  let startedAt = scheduler.now() - scheduler.elapsed();
  return () => {
    const now = scheduler.now();
    if (now - scheduler.elapsed() - startedAt <= CLOCK_TOLERANCE_MS) return now;
    const jump = now - scheduler.uptime() - bootedAt;
    if (jump > CLOCK_TOLERANCE_MS) {
      throw new KernelError(
        'Unavailable',
        `The clock jumped ${Math.round(jump / 60_000)} minutes ahead. Correct it, or restart the kernel if it is right now.`,
      );
    }
    startedAt = now - scheduler.elapsed() - jump;
    return now;
  };
}

/** Deciding at the stream's later time would expire proposals that are in good time. */
export function requireClockNotBehind(now: number, streamTime: number): void {
  if (streamTime - now <= CLOCK_TOLERANCE_MS) return;
  throw new KernelError(
    'Unavailable',
    `The clock is behind the last event of this branch or subject (${new Date(streamTime).toISOString()}). Correct the clock. If it is right, fork the branch into a new subject, and revoke keys branch by branch.`,
  );
}
