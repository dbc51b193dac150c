import { isDeepStrictEqual } from 'node:util';

class Violation extends Error {
  override readonly name = 'Violation';
}

export function demand(holds: unknown, otherwise: string): asserts holds {
  if (!holds) throw new Violation(otherwise);
}

export function demandSame(found: unknown, expected: unknown, what: string): void {
  if (isDeepStrictEqual(found, expected)) return;
  throw new Violation(`${what}: expected ${JSON.stringify(expected)}, found ${JSON.stringify(found)}.`);
}
