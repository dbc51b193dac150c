import type { NameInput } from '#sdk';

export type Change = { op: 'put'; path: NameInput; value: unknown } | { op: 'delete'; path: NameInput };

/** Leaves room in a proposal's 512 KiB for its own fields and for escapes in paths. */
export const PROPOSAL_BYTES = 400 * 1024;
/** Counting at least this for each change also keeps a proposal under its limit of operations. */
const LEAST_BYTES = 64;

export function sizeOf(value: unknown): number {
  return Math.max(LEAST_BYTES, Buffer.byteLength(JSON.stringify(value)));
}

/** The items in order, in groups that each fit one proposal. */
export function batches<T>(items: Iterable<T>, size: (item: T) => number = sizeOf): T[][] {
  const all: T[][] = [];
  let room = 0;
  for (const item of items) {
    const bytes = size(item);
    if (bytes > room) {
      all.push([]);
      room = PROPOSAL_BYTES;
    }
    all.at(-1)?.push(item);
    room -= bytes;
  }
  return all;
}
