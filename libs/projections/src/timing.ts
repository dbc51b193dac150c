import { setMaxListeners } from 'node:events';

/** Every loop takes its time from here, so that a simulator can drive it. */
export interface Timing {
  /** Milliseconds since 1970. */
  now(): number;
  /** Resolves after `ms`, or at once on abort. It never throws. */
  sleep(ms: number, signal: AbortSignal): Promise<void>;
}

export const systemTiming: Timing = {
  now: () => Date.now(),
  sleep: (ms, signal) =>
    new Promise((resolve) => {
      if (signal.aborted) return resolve();
      const wake = (): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      const timer = setTimeout(wake, Math.min(ms, 2 ** 31 - 1));
      signal.addEventListener('abort', wake);
    }),
};

/** Every feed and delivery listens for the end, and Node would take so many listeners for a leak. */
export function manyListeners(controller: AbortController): AbortController {
  setMaxListeners(0, controller.signal);
  return controller;
}

/** A signal that aborts with any of `outer`, or at `end`, which also lets go of them. */
export function linked(outer: readonly (AbortSignal | undefined)[]): {
  signal: AbortSignal;
  end: () => void;
} {
  const scope = manyListeners(new AbortController());
  const end = (): void => {
    for (const signal of outer) signal?.removeEventListener('abort', end);
    scope.abort();
  };
  for (const signal of outer) signal?.addEventListener('abort', end);
  if (outer.some((signal) => signal?.aborted)) end();
  return { signal: scope.signal, end };
}

/** Runs `work` with a linked signal that ends with it, so that no wait outlives it. */
export async function scoped<T>(
  outer: readonly AbortSignal[],
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const { signal, end } = linked(outer);
  try {
    return await work(signal);
  } finally {
    end();
  }
}

const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5000;

export function pauseAfter(failures: number): number {
  return Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** (failures - 1));
}

/** Repeats `round` until abort. A failure is reported, and followed by a pause that grows while they last. */
export async function keepRunning(
  timing: Timing,
  signal: AbortSignal,
  onError: (error: unknown) => void,
  round: () => Promise<void>,
): Promise<void> {
  let failures = 0;
  while (!signal.aborted) {
    try {
      await round();
      failures = 0;
    } catch (error) {
      if (signal.aborted) return;
      onError(error);
      await timing.sleep(pauseAfter(++failures), signal);
    }
  }
}
