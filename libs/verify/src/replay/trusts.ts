import type { Trust, TrustedKey } from '#protocol';

/** A key is listed with a start five minutes back, and a running kernel takes a while to learn of any edit. */
const LEARNING_MS = 10 * 60_000;

/** None of the keys whose `edge` lies just before `time`, then ever more of them, latest first. */
function* recentlyChanged(
  trust: Trust,
  edge: 'notBefore' | 'notAfter',
  time: number,
): Iterable<TrustedKey[]> {
  const ageOf = (entry: TrustedKey): number => time - (entry[edge] ?? Infinity);
  const recent = trust.keys
    .filter(({ role }) => role === 'admin' || role === 'evaluator')
    .filter((entry) => ageOf(entry) >= 0 && ageOf(entry) < LEARNING_MS)
    .sort((a, b) => ageOf(a) - ageOf(b));
  for (let count = 0; count <= recent.length; count++) yield recent.slice(0, count);
}

/** `trust.json` as it is, then as a kernel had it that did not yet know of the latest keys, or of the latest ends. */
function* trustsAt(trust: Trust, time: number): Iterable<Trust> {
  for (const unended of recentlyChanged(trust, 'notAfter', time)) {
    for (const unknown of recentlyChanged(trust, 'notBefore', time)) {
      const keys = trust.keys
        .filter((entry) => !unknown.includes(entry))
        .map((entry) => (unended.includes(entry) ? { ...entry, notAfter: undefined } : entry));
      yield { ...trust, keys };
    }
  }
}

/** Tries each `trust.json` that a kernel may have held at `time`. If none will do, it throws what the present one gave. */
export async function underSomeTrust<T>(
  trust: Trust,
  time: number,
  attempt: (held: Trust) => T | Promise<T>,
): Promise<T> {
  const errors: unknown[] = [];
  for (const held of trustsAt(trust, time)) {
    try {
      return await attempt(held);
    } catch (error) {
      errors.push(error);
    }
  }
  throw errors[0];
}
