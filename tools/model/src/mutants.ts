import { ACTIVATION, admit, PREPARATION, Refusal, type Activation, type Branch } from '#kernel';
import { ACT_CHECKS, digestOf, type ActCheck, type Authority, type Transition } from '#protocol';
import { NO_MEMO } from './memo.js';
import { search, type Counterexample } from './search.js';

type Stage = (work: Activation) => unknown;

/** A broken kernel. Its stages are replaced from outside, since the product has no switch for this. */
export interface Mutant {
  readonly name: string;
  readonly preparation?: Record<string, Stage>;
  readonly activation: Record<string, Stage>;
  readonly admit?: typeof admit;
  readonly altersBranch?: boolean;
}

const REAL = { ...ACTIVATION };
const REAL_PREPARATION = { ...PREPARATION } as unknown as Record<
  'CandidateDerivation' | 'PolicyAuthorization',
  Stage
>;

function granting(authority: Authority, transition: Transition): Authority {
  const added = transition.authority.flatMap((change) => (change.op === 'grant' ? [change.grant] : []));
  return { ...authority, grants: [...authority.grants, ...added] };
}

function withNewGrants(branch: Branch, transition: Transition): Branch {
  const { accepted } = branch;
  if (!accepted) return branch;
  return { ...branch, accepted: { ...accepted, authority: granting(accepted.authority, transition) } };
}

/** What later checks read from one that passed, so that a mutant is not given away by a missing field. */
function observation(check: ActCheck, { branch, transition, time }: Activation): object | undefined {
  const { accepted } = branch;
  if (check === 'TargetLookup')
    return accepted ? { seq: accepted.row.head.seq } : { context: branch.context?.digest };
  if (check === 'AuthorityTransition')
    return { authority: digestOf('AuthorityStateV1', accepted && granting(accepted.authority, transition)) };
  return check === 'WellFormedness' ? undefined : { time };
}

function without(check: ActCheck): Mutant {
  const passes: Stage = (work) => {
    const result = REAL[check](work);
    return result instanceof Refusal ? observation(check, work) : result;
  };
  return { name: `no ${check}`, activation: { [check]: passes } };
}

const onPostState =
  (stage: Stage): Stage =>
  (work) =>
    stage({ ...work, branch: withNewGrants(work.branch, work.transition) });

function unmarked(branch: Branch, family: 'proposals' | 'effects'): Branch {
  const allocations = branch.allocations.map((each) => ({
    ...each,
    watermarks: { ...each.watermarks, [family]: 0 },
  }));
  return { ...branch, allocations };
}

export const MUTANTS: readonly Mutant[] = [
  ...ACT_CHECKS.map(without),
  {
    name: 'authorize against the post-state',
    altersBranch: true,
    preparation: {
      CandidateDerivation: onPostState(REAL_PREPARATION.CandidateDerivation),
      PolicyAuthorization: onPostState(REAL_PREPARATION.PolicyAuthorization),
    },
    activation: {
      Authorization: onPostState(REAL.Authorization),
      AuthorityTransition: onPostState(REAL.AuthorityTransition),
    },
  },
  {
    name: 'skip the proposal watermark',
    altersBranch: true,
    admit: (branch, family, request) => admit(unmarked(branch, 'proposals'), family, request),
    activation: {
      Allocation: (work) => REAL.Allocation({ ...work, branch: unmarked(work.branch, 'proposals') }),
    },
  },
  {
    name: 'skip the effect watermark',
    altersBranch: true,
    activation: {
      EffectBinding: (work) => REAL.EffectBinding({ ...work, branch: unmarked(work.branch, 'effects') }),
    },
  },
];

/** Searches the broken kernel, and then puts the real stages back. */
export function catchMutant(mutant: Mutant, depth: number, only?: RegExp): Counterexample | undefined {
  Object.assign(PREPARATION, mutant.preparation);
  Object.assign(ACTIVATION, mutant.activation);
  try {
    // A mutant that shows a stage an altered branch copies it, which the memo cannot follow.
    const gateway = mutant.altersBranch ? { admit: mutant.admit ?? admit, memo: NO_MEMO } : {};
    return search(depth, { gateway, only }).violations[0];
  } finally {
    Object.assign(PREPARATION, REAL_PREPARATION);
    Object.assign(ACTIVATION, REAL);
  }
}
