import { ACTIVATION, PREPARATION, Refusal, type Activation, type Branch } from '#kernel';
import { ACT_CHECKS, digestOf, type ActCheck, type Transition } from '#protocol';
import { search, type Counterexample } from './search.js';
import { GATEWAY } from './universe.js';

type Stage = (work: Activation) => unknown;

/** A broken kernel. Its stages are replaced from outside, since the product has no switch for this. */
export interface Mutant {
  readonly name: string;
  readonly preparation?: Record<string, Stage>;
  readonly activation: Record<string, Stage>;
  readonly admit?: typeof GATEWAY.admit;
}

const REAL = { ...ACTIVATION };
const REAL_PREPARATION = { ...PREPARATION } as unknown as Record<
  'CandidateDerivation' | 'PolicyAuthorization',
  Stage
>;

function withNewGrants(branch: Branch, { authority: changes }: Transition): Branch {
  const { accepted } = branch;
  if (!accepted) return branch;
  const added = changes.flatMap((change) => (change.op === 'grant' ? [change.grant] : []));
  const authority = { ...accepted.authority, grants: [...accepted.authority.grants, ...added] };
  return { ...branch, accepted: { ...accepted, authority } };
}

/** What later checks read from one that passed, so that a mutant is not given away by a missing field. */
function observation(check: ActCheck, { branch, transition, time }: Activation): object | undefined {
  const { accepted } = withNewGrants(branch, transition);
  if (check === 'TargetLookup')
    return accepted ? { seq: accepted.row.head.seq } : { context: branch.context?.digest };
  if (check === 'AuthorityTransition')
    return { authority: digestOf('AuthorityStateV1', accepted?.authority) };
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
    admit: (branch, family, request) => GATEWAY.admit(unmarked(branch, 'proposals'), family, request),
    activation: {
      Allocation: (work) => REAL.Allocation({ ...work, branch: unmarked(work.branch, 'proposals') }),
    },
  },
  {
    name: 'skip the effect watermark',
    activation: {
      EffectBinding: (work) => REAL.EffectBinding({ ...work, branch: unmarked(work.branch, 'effects') }),
    },
  },
];

/** Searches the broken kernel, and then puts the real stages back. */
export function catchMutant(mutant: Mutant, depth: number): Counterexample | undefined {
  Object.assign(PREPARATION, mutant.preparation);
  Object.assign(ACTIVATION, mutant.activation);
  try {
    return search(depth, { gateway: { ...GATEWAY, admit: mutant.admit ?? GATEWAY.admit } }).violations[0];
  } finally {
    Object.assign(PREPARATION, REAL_PREPARATION);
    Object.assign(ACTIVATION, REAL);
  }
}
