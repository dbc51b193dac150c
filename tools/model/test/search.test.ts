import { describe, expect, it } from 'vitest';
import { PLAIN_GATEWAY } from '../src/gateway.js';
import { checkWorld } from '../src/invariants.js';
import { SCRIPTS } from '../src/scripts.js';
import { search, type Report } from '../src/search.js';
import { WITNESSES } from '../src/witnesses.js';
import { start, take } from './traces.js';

const FENCE = ['prepare a handoff', 'fence'];
/** A shortest trace to each witness that lies deeper than the search below goes. */
const DEEP_WITNESSES = {
  'HandoffRevision is the first to fail': [...FENCE, 'retarget', 'submit w1-take-over'],
  'The old writer is refused after a handoff': [...FENCE, 'submit w1-take-over', 'submit write'],
  'An abandoned target is refused': [...FENCE, 'retarget', 'submit w1-take-over'],
  'The second target takes over': [...FENCE, 'retarget', 'submit w2-take-over'],
  'The new writer commits': [...FENCE, 'submit w1-take-over', 'submit w1-write'],
};

describe('the search', () => {
  it('finds no violation to depth 3, and reaches every witness that lies so near', () => {
    const report = search(3);
    expect(report.violations).toEqual([]);
    expect(report.depth).toBe(3);
    const missed = Object.keys(report.witnesses).filter((name) => report.witnesses[name] === null);
    expect(missed).toEqual(Object.keys(DEEP_WITNESSES));
    expect(report.levels.reduce((sum, { added }) => sum + added, 0)).toBe(report.states);
    expect(Object.values(report.outcomes).reduce((sum, count) => sum + count)).toBe(report.attempts);
  });

  it.each(Object.entries(DEEP_WITNESSES))('can show: %s', (witness, trace) => {
    let world = start;
    const shown = trace.map((name) => {
      const before = world;
      const move = take(before, name);
      world = move.next;
      checkWorld(before, world);
      return WITNESSES[witness]!(move, before);
    });
    expect(shown).toEqual([false, false, false, true]);
  });

  it('gives the same figures without its shortcuts', () => {
    const figures = ({ states, transitions, attempts, outcomes, witnesses, violations }: Report) => {
      return { states, transitions, attempts, outcomes, witnesses, violations };
    };
    const quick = search(2);
    const plain = search(2, { gateway: PLAIN_GATEWAY, repeat: true });
    expect(figures(quick)).toEqual(figures(plain));
    expect(plain.executed).toBe(plain.attempts);
    expect(quick.executed).toBeLessThan(plain.executed);
  });

  it("has at least the paper's ids and kinds", () => {
    expect(new Set(SCRIPTS.map(({ signer, number }) => signer + number)).size).toBeGreaterThanOrEqual(13);
    expect(new Set(SCRIPTS.flatMap(({ effects }) => effects)).size).toBeGreaterThanOrEqual(4);
    expect(new Set(SCRIPTS.map(({ kind }) => kind)).size).toBe(5);
  });
});
