import { KernelError } from '#protocol';

const FIRST_PAUSE_MS = 4;

/** Exponential, with full jitter, so that rivals drift apart. */
export function backOff(attempt: number, mostMs: number): Promise<void> {
  const ms = Math.random() * Math.min(mostMs, FIRST_PAUSE_MS * 2 ** attempt);
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** For requests that are safe to repeat. Outages and overload are waited out for `patienceMs`. */
export async function persist<T>(send: () => Promise<T>, patienceMs: number): Promise<T> {
  const end = Date.now() + patienceMs;
  for (let attempt = 3; ; attempt++) {
    try {
      return await send();
    } catch (error) {
      if (!(error instanceof KernelError && error.retryable) || Date.now() >= end) throw error;
    }
    await backOff(attempt, Math.min(1000, patienceMs / 4));
  }
}
