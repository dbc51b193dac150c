import type { Digest, JsonText, Path } from '#protocol';
import { forkDigest, leafDigest, mapKey, recordDigest, recordSalt } from './digests.js';

/** A record or a tombstone. Digests are lazy, so a fold hashes only the states whose root is asked for. */
export class Leaf {
  readonly key: Digest;
  #digest: Digest | undefined;

  constructor(
    readonly path: Path,
    readonly value: JsonText | undefined,
    /** Kept instead of the salt, because all records of one proposal share the one string. */
    readonly nonce: string,
  ) {
    this.key = mapKey(path);
  }

  get salt(): string {
    return recordSalt(this.nonce, this.path);
  }

  get record(): Digest {
    return recordDigest(this.path, this.salt, this.value);
  }

  get digest(): Digest {
    return (this.#digest ??= leafDigest(this.key, this.record));
  }
}

/** Splits its keys at the first bit in which they differ. Bits rise downwards, so depth is at most 256. */
export class Fork {
  #digest: Digest | undefined;

  constructor(
    readonly bit: number,
    readonly left: Trie,
    readonly right: Trie,
  ) {}

  get digest(): Digest {
    return (this.#digest ??= forkDigest(this.bit, this.left.digest, this.right.digest));
  }
}

export type Trie = Leaf | Fork;

function nibbleAt(key: Digest, index: number): number {
  const code = key.charCodeAt(index);
  return code <= 0x39 ? code - 0x30 : code - 0x57;
}

/** Bit 0 is the most significant bit of the key's first byte. */
export function goesRight(key: Digest, bit: number): boolean {
  return (nibbleAt(key, bit >> 2) & (8 >> (bit & 3))) !== 0;
}

function firstDifferentBit(a: Digest, b: Digest): number {
  if (a === b) return Infinity;
  let index = 0;
  while (a[index] === b[index]) index++;
  return index * 4 + Math.clz32(nibbleAt(a, index) ^ nibbleAt(b, index)) - 28;
}

/** The only leaf that could have this key. */
function nearestLeaf(trie: Trie, key: Digest): Leaf {
  while (trie instanceof Fork) trie = goesRight(key, trie.bit) ? trie.right : trie.left;
  return trie;
}

export function findLeaf(trie: Trie | undefined, path: Path): Leaf | undefined {
  const leaf = trie && nearestLeaf(trie, mapKey(path));
  return leaf?.path === path ? leaf : undefined;
}

function graft(trie: Trie, leaf: Leaf, bit: number): Trie {
  if (trie instanceof Fork && trie.bit < bit) {
    return goesRight(leaf.key, trie.bit)
      ? new Fork(trie.bit, trie.left, graft(trie.right, leaf, bit))
      : new Fork(trie.bit, graft(trie.left, leaf, bit), trie.right);
  }
  if (bit === Infinity) return leaf;
  return goesRight(leaf.key, bit) ? new Fork(bit, trie, leaf) : new Fork(bit, leaf, trie);
}

/** Adds or replaces a leaf. Nothing is ever removed: a deletion is a tombstone. */
export function withLeaf(trie: Trie | undefined, leaf: Leaf): Trie {
  if (trie === undefined) return leaf;
  return graft(trie, leaf, firstDifferentBit(nearestLeaf(trie, leaf.key).key, leaf.key));
}

export function* leavesOf(trie: Trie | undefined): Generator<Leaf> {
  const pending = [trie];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    if (next instanceof Leaf) yield next;
    else pending.push(next.right, next.left);
  }
}

function splitAt(trie: Trie | undefined, bit: number): [Trie | undefined, Trie | undefined] {
  if (trie === undefined) return [undefined, undefined];
  if (trie instanceof Fork && trie.bit === bit) return [trie.left, trie.right];
  // All of its keys agree on a bit above its own, so any one of them tells the side.
  let member = trie;
  while (member instanceof Fork) member = member.left;
  return goesRight(member.key, bit) ? [undefined, trie] : [trie, undefined];
}

/** Visits each path whose leaf is not the same object in both tries. Shared subtrees cost nothing. */
export function compareTries(
  a: Trie | undefined,
  b: Trie | undefined,
  visit: (path: Path, before: JsonText | undefined, after: JsonText | undefined) => void,
): void {
  if (a === b) return;
  if (a instanceof Fork || b instanceof Fork) {
    const bit = Math.min(a instanceof Fork ? a.bit : Infinity, b instanceof Fork ? b.bit : Infinity);
    const [aLeft, aRight] = splitAt(a, bit);
    const [bLeft, bRight] = splitAt(b, bit);
    compareTries(aLeft, bLeft, visit);
    compareTries(aRight, bRight, visit);
  } else if (a !== undefined && a.key === b?.key) {
    visit(a.path, a.value, b.value);
  } else {
    if (a !== undefined) visit(a.path, a.value, undefined);
    if (b !== undefined) visit(b.path, undefined, b.value);
  }
}
