import { describe, expect, it } from 'vitest';
import type { Branch } from '#kernel';
import { ReadMemo } from '../src/memo.js';
import { latestLease } from '../src/world.js';
import { after, start } from './traces.js';

describe('the memo', () => {
  const { scope } = latestLease(start.ledger, 'w0')!;

  it('answers from memory only while all that the call read is unchanged', () => {
    const memo = new ReadMemo();
    let calls = 0;
    const isUsed = (branch: Branch): boolean | undefined => {
      calls += 1;
      return branch.accepted && branch.allocations.get(scope)?.proposals.has(2);
    };
    const ask = (...trace: string[]) => [memo.recall(isUsed, '', after(...trace).branch, isUsed), calls];
    expect(ask()).toEqual([false, 1]);
    expect(ask('submit old-head')).toEqual([false, 1]);
    expect(ask('submit evidence-missing')).toEqual([true, 2]);
    expect(ask('prepare a handoff')).toEqual([false, 3]);
    expect(ask('submit write')).toEqual([false, 4]);
  });

  it('refuses a call whose reads it cannot follow', () => {
    expect(() => new ReadMemo().recall({}, '', start.branch, (branch) => ({ ...branch }))).toThrow(/copied/);
  });
});
