import { expect, vi } from 'vitest';
import type { Outcome } from '#protocol';

export function committed(outcome: Outcome | undefined) {
  expect(outcome && { ...outcome, receipt: undefined }).toMatchObject({ disposition: 'Commit' });
  return outcome as Extract<Outcome, { disposition: 'Commit' }>;
}

export const verdict = (outcome: Outcome) => `${outcome.disposition} ${outcome.stage} ${outcome.reason}`;

export async function failure(work: PromiseLike<unknown>) {
  const error = await work.then(
    () => undefined,
    (thrown: unknown) => thrown,
  );
  expect(error).toBeInstanceOf(Error);
  return error as Error & { code: string };
}

/** Tries the check until it passes. The timeout only ends a hang. */
export const eventually = <T>(check: () => T | Promise<T>) =>
  vi.waitFor(check, { timeout: 60_000, interval: 10 });
