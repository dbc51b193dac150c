import { onTestFinished, vi } from 'vitest';
import { type LogOptions, openLog } from '../src/index.js';

/** So long that a busy machine does not pass for a silent server. */
export const DEADLINE_MS = 60_000;

/** For `expect.poll`. The limit only ends a hang. */
export const PATIENTLY = { timeout: 60_000 };

export const openPatiently = (url: string, options?: LogOptions) =>
  openLog(url, { deadlineMs: DEADLINE_MS, ...options });

/** A log that is closed when the test ends. */
export async function openForTest(url: string, options?: LogOptions) {
  const log = await openPatiently(url, options);
  onTestFinished(() => log.close());
  return log;
}

/** Starts `call` on a fake clock, and lets `ms` pass at once when `arrived` says that the server has it. */
export async function skipping<T>(ms: number, call: () => Promise<T>, arrived: () => Promise<unknown>) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  try {
    const [result] = await Promise.all([call(), arrived().then(() => vi.advanceTimersByTime(ms))]);
    return result;
  } finally {
    vi.useRealTimers();
  }
}
