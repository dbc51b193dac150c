import { describe, expect, it } from 'vitest';
import { Identity } from '../src/identity.js';
import type { World } from '../src/world.js';
import { after, steps } from './traces.js';

const identity = new Identity();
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
