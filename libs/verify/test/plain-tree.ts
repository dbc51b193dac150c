import { createHash } from 'node:crypto';

// RFC 9162's recursive definitions, with nothing shared with the code under test.

const sha256 = (...parts: Uint8Array[]) => createHash('sha256').update(Buffer.concat(parts)).digest('hex');
const split = (count: number) => 2 ** Math.ceil(Math.log2(count) - 1);

export function plainRoot(leaves: Uint8Array[]): string {
  if (leaves.length <= 1) return leaves[0] ? sha256(Buffer.of(0), leaves[0]) : sha256();
  const k = split(leaves.length);
  return sha256(Buffer.from(`01${plainRoot(leaves.slice(0, k))}${plainRoot(leaves.slice(k))}`, 'hex'));
}

/** With `continued`, only the right-hand siblings below the first left-hand one. */
export function plainPath(index: number, leaves: Uint8Array[], continued = false): string[] {
  if (leaves.length === 1) return [];
  const k = split(leaves.length);
  const [left, right] = [leaves.slice(0, k), leaves.slice(k)];
  const sibling = continued && index > 0 ? [] : [plainRoot(index < k ? right : left)];
  const below = index < k ? plainPath(index, left, continued) : plainPath(index - k, right, continued);
  return [...below, ...sibling];
}

export function plainConsistency(size: number, leaves: Uint8Array[], known = true): string[] {
  if (size === leaves.length) return known ? [] : [plainRoot(leaves)];
  const k = split(leaves.length);
  const [left, right] = [leaves.slice(0, k), leaves.slice(k)];
  if (size <= k) return [...plainConsistency(size, left, known), plainRoot(right)];
  return [...plainConsistency(size - k, right, false), plainRoot(left)];
}
