import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as proofs from '#proofs';
import { describeWithData } from '../../../test/support/needs.js';
import { SIGNERS, stranger, TRUST } from '../../kernel/test/keys.js';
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

describe('a checkpoint', () => {
  const body = { size: 3, root: leafHash('root'), time: 5000, head: { seq: 0, digest: leafHash('head') } };
  const origin = proofs.originOf(TRUST.deployment, 'ada/main');
  const note = proofs.signCheckpoint(origin, body, SIGNERS.checkpoint);
  const problem = (text: string, trust = TRUST) => proofs.checkpointProblem(text, trust, 'ada/main');
  const endedAt = (notAfter: number) => ({ ...TRUST, keys: TRUST.keys.map((key) => ({ ...key, notAfter })) });

  it('holds for its own branch, with or without cosignatures', () => {
    const [, cosignature] = proofs.signCheckpoint('witness.example', body, stranger).split('\n\n');
    expect(proofs.parseCheckpoint(note)).toEqual(body);
    expect([problem(note), problem(note + cosignature)]).toEqual([undefined, undefined]);
    expect(proofs.checkpointProblem(note, TRUST, 'ada/other')).toContain('another branch');
    expect(problem(note.replace('\n3\n', '\n4\n'))).toContain('signature is not valid');
  });

  it('needs a checkpoint key that was valid when it was signed', () => {
    expect(problem(proofs.signCheckpoint(origin, body, SIGNERS.receipt))).toContain('No key');
    expect(problem(note, endedAt(5001))).toBeUndefined();
    expect(problem(note, endedAt(5000))).toContain('No key');
  });
});
