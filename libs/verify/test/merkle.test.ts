import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as proofs from '#proofs';
import { describeWithData } from '../../../test/support/needs.js';
import { plainConsistency, plainPath, plainRoot } from './plain-tree.js';

const { isConsistent, isIncluded, leafHash, rootOf } = proofs;

/** The vectors accept this one with 12-byte roots. A hash here is always 32 bytes. */
const STRICTER = ['consistency/additional/sizes-are-equal-one-and-proof-is-empty'];

describeWithData('the public Merkle vectors', 'vectors/merkle.json', (path) => {
  it('all pass, but for the listed stricter refusal', () => {
    const cases = JSON.parse(readFileSync(path, 'utf8'));
    const tree = (size: string, root: string) => ({ size: Number(size), root });
    const differing = [];
    for (const each of cases) {
      const found =
        each.kind === 'root'
          ? rootOf(each.leaves.map((leaf: string) => leafHash(Buffer.from(leaf, 'hex'))))
          : each.kind === 'inclusion'
            ? isIncluded(Number(each.leafIdx), each.leafHash, each.proof, tree(each.treeSize, each.root))
            : isConsistent(tree(each.size1, each.root1), tree(each.size2, each.root2), each.proof);
      if (found !== each.expected) differing.push([each.id, found]);
    }
    expect(cases).toHaveLength(205);
    expect(differing).toEqual(STRICTER.map((id) => [id, false]));
  });
});

describe('the tree', () => {
  it('agrees with the recursive definition on random sizes', () => {
    const places = fc.tuple(fc.integer({ min: 1, max: 300 }), fc.nat(), fc.nat());
    const property = fc.property(places, ([size, a, b]) => {
      const leaves = Array.from({ length: size }, (_, index) => Buffer.from(`${a} ${index}`));
      const hashes = leaves.map(leafHash);
      const of = (spans: proofs.Span[]) => spans.map((span) => rootOf(hashes.slice(...span)));
      const [index, from] = [a % size, 1 + (b % size)];
      const tree = { size, root: plainRoot(leaves) };
      const older = { size: from, root: plainRoot(leaves.slice(0, from)) };
      const [path, consistency] = [plainPath(index, leaves), plainConsistency(from, leaves)];
      expect(rootOf(hashes)).toBe(tree.root);
      expect(of(proofs.inclusionSpans(index, [0, size]))).toEqual(path);
      expect(of(proofs.continuationSpans(index, size))).toEqual(plainPath(index, leaves, true));
      expect(of(proofs.consistencySpans(from, size))).toEqual(consistency);
      expect(isIncluded(index, hashes[index]!, path, tree)).toBe(true);
      expect(isIncluded(index + 1, hashes[index]!, path, tree)).toBe(false);
      expect(isConsistent(older, tree, consistency)).toBe(true);
      expect(isConsistent({ ...older, root: leafHash('other') }, tree, consistency)).toBe(false);

      const run = new proofs.LeafRun(tree);
      expect(run.accepts(index, hashes[index]!, path)).toBe(true);
      for (let next = index + 1; next < size; next++) {
        const proof = of(proofs.continuationSpans(next, size));
        expect([
          run.accepts(next, hashes[next - 1]!, proof),
          run.accepts(next, hashes[next]!, proof),
        ]).toEqual([false, true]);
      }
    });
    fc.assert(property, { seed: 9162, numRuns: 60 });
  });

  it('has proofs of logarithmic length beyond 2^32 leaves', () => {
    expect(proofs.inclusionSpans(2 ** 40 - 1, [0, 2 ** 40 + 1])).toHaveLength(41);
    expect(proofs.consistencySpans(2 ** 33, 2 ** 40)).toHaveLength(7);
  });
});
