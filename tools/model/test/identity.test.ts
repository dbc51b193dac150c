import { describe, expect, it } from 'vitest';
import type { Branch } from '#kernel';
import { PLAIN_GATEWAY } from '../src/gateway.js';
import { Identity } from '../src/identity.js';
import { ReadMemo } from '../src/memo.js';
import { allSteps, startingPoints } from '../src/universe.js';
import { latestLease, type World } from '../src/world.js';

const steps = allSteps(PLAIN_GATEWAY);
const start = startingPoints()['an active branch']!;
const identity = new Identity();

const after = (...trace: string[]): World =>
  trace.reduce((world, name) => steps.find((step) => step.name === name)!.take(world)!.next, start);
const stateOf = (world: World): number[] => [identity.foldOf(world), identity.flightOf(world)];

function answersOf(world: World): unknown[] {
  return steps.map((step) => {
    const move = step.take(world);
    return move && [step.name, move.outcome, stateOf(move.next)];
  });
}

describe('state identity', () => {
  it.each([
    [
      'the order of independent commits',
      ['submit write', 'submit attested'],
      ['submit attested', 'submit write'],
    ],
    ['why an id was refused', ['submit evidence-missing'], ['submit evidence-forged']],
    ['whether activation followed at once', ['prepare write', 'activate write'], ['submit write']],
    ['a refused handoff action', ['prepare a handoff', 'retarget', 'fence'], ['prepare a handoff', 'fence']],
    ['when a package was prepared', ['prepare write', 'submit held'], ['submit held', 'prepare write']],
  ])('ignores %s, and no step can tell', (_, first, second) => {
    const [a, b] = [after(...first), after(...second)];
    expect(stateOf(a)).toEqual(stateOf(b));
    expect(answersOf(a)).toEqual(answersOf(b));
  });

  it.each([
    ['a package on an older head', ['prepare write', 'submit migrate'], ['submit migrate', 'prepare write']],
    [
      'a package from before a revocation',
      ['prepare write', 'revoke mallory'],
      ['revoke mallory', 'prepare write'],
    ],
    [
      'a handoff on an older head',
      ['prepare a handoff', 'submit migrate'],
      ['submit migrate', 'prepare a handoff'],
    ],
    ['a watermark', ['submit write', 'reclaim'], ['submit write']],
    ['the clock', ['let the clock pass'], []],
  ])('keeps apart %s', (_, first, second) => {
    expect(stateOf(after(...first))).not.toEqual(stateOf(after(...second)));
  });
});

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
