import { concatBytes, hexToBytes, sha256Hex, toUtf8 } from '#protocol';

// The tree of RFC 9162, section 2.1. Sizes may pass 2^32, so there are no bit operations here.

/** SHA-256 in lowercase hex. */
export type Hash = string;
/** The leaves from `start` up to but not including `end`, which are one node of the tree. */
export type Span = readonly [start: number, end: number];
export interface TreeHead {
  readonly size: number;
  readonly root: Hash;
}

const LEAF_TAG = Uint8Array.of(0);
const isHash = (text: string): boolean => /^[0-9a-f]{64}$/.test(text);
const isCount = (value: number): boolean => Number.isSafeInteger(value) && value >= 0;

export function leafHash(leaf: Uint8Array | string): Hash {
  return sha256Hex(concatBytes(LEAF_TAG, typeof leaf === 'string' ? toUtf8(leaf) : leaf));
}

export function nodeHash(left: Hash, right: Hash): Hash {
  return sha256Hex(hexToBytes(`01${left}${right}`));
}

/** Where a node of two or more leaves divides: its left child is the largest full tree that leaves a rest. */
export function middleOf([start, end]: Span): number {
  let width = 1;
  while (2 * width < end - start) width *= 2;
  return start + width;
}

/** A growing tree that keeps one hash for each level. */
export class TreeBuilder {
  size = 0;
  private readonly peaks: Hash[] = [];

  add(leaf: Hash): void {
    let hash = leaf;
    for (let count = ++this.size; count % 2 === 0; count /= 2) hash = nodeHash(this.peaks.pop() ?? '', hash);
    this.peaks.push(hash);
  }

  get root(): Hash {
    return this.size === 0 ? sha256Hex('') : this.peaks.reduceRight((right, left) => nodeHash(left, right));
  }
}

export function rootOf(leaves: readonly Hash[]): Hash {
  const tree = new TreeBuilder();
  for (const leaf of leaves) tree.add(leaf);
  return tree.root;
}

/** The nodes whose hashes prove a leaf within `node`, lowest first. */
export function inclusionSpans(index: number, node: Span): Span[] {
  const spans: Span[] = [];
  for (let [start, end] = node; end - start > 1;) {
    const middle = middleOf([start, end]);
    spans.push(index < middle ? [middle, end] : [start, middle]);
    if (index < middle) end = middle;
    else start = middle;
  }
  return spans.reverse();
}

/** The nodes whose hashes prove that the tree of size `to` extends that of size `from`, lowest first. */
export function consistencySpans(from: number, to: number): Span[] {
  const spans: Span[] = [];
  let [start, end] = [0, to];
  while (from < end) {
    const middle = middleOf([start, end]);
    spans.push(from <= middle ? [middle, end] : [start, middle]);
    if (from <= middle) end = middle;
    else start = middle;
  }
  // When the old tree is one whole node of the new, the verifier has its hash already.
  if (start > 0) spans.push([start, end]);
  return spans.reverse();
}

/** The part of a leaf's inclusion proof that the proofs of the leaves just before it have not given. */
export function continuationSpans(index: number, size: number): Span[] {
  const spans = inclusionSpans(index, [0, size]);
  const firstLeft = spans.findIndex(([start]) => start < index);
  return firstLeft === -1 ? spans : spans.slice(0, firstLeft);
}

/** Checks consecutive leaves against a root as they arrive, so that the first wrong one is the one named. */
export class LeafRun {
  private next: number | undefined;
  /** The proven nodes that lie ahead, nearest last. */
  private readonly ahead: { span: Span; hash: Hash }[];

  constructor({ size, root }: TreeHead) {
    this.ahead = isCount(size) && isHash(root) ? [{ span: [0, size], hash: root }] : [];
  }

  /** The first leaf brings a whole inclusion proof, and each later one its continuation. */
  accepts(index: number, leaf: Hash, proof: readonly Hash[]): boolean {
    const node = this.ahead.at(-1);
    if (!node || !isCount(index) || index >= node.span[1] || index !== (this.next ?? index)) return false;
    const spans = inclusionSpans(index, node.span);
    if (spans.length !== proof.length || !isHash(leaf) || !proof.every(isHash)) return false;
    const siblings = spans.map((span, level) => ({ span, hash: proof[level] ?? '' }));
    const implied = siblings.reduce(
      (below, { span, hash }) => (span[0] > index ? nodeHash(below, hash) : nodeHash(hash, below)),
      leaf,
    );
    if (implied !== node.hash) return false;
    this.ahead.splice(-1, 1, ...siblings.filter(({ span }) => span[0] > index).reverse());
    this.next = index + 1;
    return true;
  }
}

export function isIncluded(index: number, leaf: Hash, proof: readonly Hash[], tree: TreeHead): boolean {
  return new LeafRun(tree).accepts(index, leaf, proof);
}

/** An empty older tree is refused, since it would be consistent with anything. */
export function isConsistent(older: TreeHead, newer: TreeHead, proof: readonly Hash[]): boolean {
  if (!isCount(older.size) || !isCount(newer.size) || older.size === 0 || older.size > newer.size)
    return false;
  const spans = consistencySpans(older.size, newer.size);
  if (spans.length !== proof.length || ![older.root, newer.root, ...proof].every(isHash)) return false;
  let [oldRoot, newRoot] = [older.root, older.root];
  for (const [level, [start, end]] of spans.entries()) {
    const hash = proof[level] ?? '';
    if (end === older.size) [oldRoot, newRoot] = [hash, hash];
    else if (start >= older.size) newRoot = nodeHash(newRoot, hash);
    else [oldRoot, newRoot] = [nodeHash(hash, oldRoot), nodeHash(hash, newRoot)];
  }
  return oldRoot === older.root && newRoot === newer.root;
}
