import { describe, expect, it } from 'vitest';
import { ACTIVATION, PREPARATION } from '#kernel';
import { catchMutant, MUTANTS } from '../src/mutants.js';

/** The length of each mutant's shortest trace, and the invariant that it breaks. */
const CAUGHT: Record<string, [steps: number, invariant: string]> = {
  'no TargetLookup': [3, 'Ordered guard'],
  'no Allocation': [3, 'Ordered guard'],
  'no ExpectedHead': [1, 'Ordered guard'],
  'no Lifecycle': [2, 'Ordered guard'],
  'no HandoffRevision': [4, 'Ordered guard'],
  'no AcquisitionAuth': [1, 'Ordered guard'],
  'no RequirementCoverage': [1, 'Ordered guard'],
  'no VersionBinding': [2, 'Ordered guard'],
  'no WitnessBinding': [1, 'Ordered guard'],
  'no CandidateBinding': [1, 'Ordered guard'],
  'no EffectBinding': [1, 'Complete accepted unit'],
  'no FreshnessInitial': [2, 'Ordered guard'],
  'no Authorization': [3, 'Pre-state admission'],
  'no Decision': [1, 'Ordered guard'],
  'no AuthorityTransition': [1, 'Lifecycle isolation'],
  'no FreshnessFinal': [1, 'Freshness'],
  'no WellFormedness': [1, 'Complete accepted unit'],
  'authorize against the post-state': [1, 'Lifecycle isolation'],
  'skip the proposal watermark': [3, 'Owner-bound stable outcome'],
  'skip the effect watermark': [3, 'At-most-once accepted effect'],
};

/** A search to depth 4 takes too long for the suite, so it runs on the handoff's steps alone. */
const HANDOFF_STEPS = /handoff|fence|abort|retarget|take-over/;

describe('a broken kernel', () => {
  it.each(MUTANTS)('is caught: $name', (mutant) => {
    const real = [{ ...PREPARATION }, { ...ACTIVATION }];
    const found = catchMutant(mutant, 4, mutant.name === 'no HandoffRevision' ? HANDOFF_STEPS : undefined);
    expect([found?.trace.length, found?.invariant]).toEqual(CAUGHT[mutant.name]);
    expect([PREPARATION, ACTIVATION]).toEqual(real);
  });
});
