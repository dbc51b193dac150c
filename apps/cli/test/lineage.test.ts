import { describe, expect, it } from 'vitest';
import { checkLineage } from '../src/lineage.js';

const commit = (seq: number, parent: string | null = seq === 0 ? null : `d${seq - 1}`) => ({
  head: { seq, digest: `d${seq}` },
  parent,
});
const top = commit(2).head;

describe('the lineage of a log', () => {
  it('is unbroken only from the head down to the genesis', () => {
    expect(checkLineage([commit(2), commit(1), commit(0)], top)).toEqual({ lineage: 'unbroken' });
    for (const seqs of [[], [2, 1], [1, 0], [2, 0]]) {
      const commits = seqs.map((seq) => commit(seq));
      expect(checkLineage(commits, top)).toEqual({ lineage: 'partial' });
    }
  });

  it.each([
    ['a wrong parent', [commit(2, 'other'), commit(1), commit(0)], top, 1],
    ['another head', [commit(2), commit(1), commit(0)], { seq: 2, digest: 'other' }, 2],
    ['a repeated commit', [commit(2), commit(2)], top, 2],
    ['a second genesis', [commit(2), commit(1, null)], top, 1],
  ])('is broken by %s', (_, commits, head, brokenAt) => {
    expect(checkLineage(commits, head)).toEqual({ lineage: 'broken', brokenAt });
  });
});
