import { expect } from 'vitest';
import type { Branch } from '#client';
import { committed } from '../support/assertions.js';
import { times } from '../support/lists.js';

/** Puts `value` at `count` paths under the prefix. */
export async function fill(branch: Branch, prefix: string, count: number, value: unknown = {}) {
  const each = Math.floor(520_000 / (Buffer.byteLength(JSON.stringify(value)) + 60));
  for (let start = 0; start < count; start += each) {
    const paths = times(Math.min(each, count - start), (n) => `${prefix}/${start + n}`);
    committed(await branch.propose({ operations: paths.map((path) => ({ op: 'put', path, value })) }));
  }
}

/** A small migrator that adds `value` to every record under the prefix. */
export const inflating = (under: string, value: string) => ({
  schemas: [{ component: under, to: true }],
  steps: [{ op: 'default' as const, under, field: '/text', value }],
});

export const TOO_LARGE = expect.stringContaining('more than 134217728 bytes');
