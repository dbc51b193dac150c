import type { PolicyDecision, Transition, Trust } from '#protocol';
import { DerivationError } from '#state';
import { describeVerdict, judge } from './activation/authority-checks.js';
import { authorizationProblem } from './authority/authorize.js';
import { partiesOf } from './authority/parties.js';
import { isRevoked } from './authority/standing.js';
import { admissionAuthority, type Branch } from './branch.js';
import type { Candidate, Inputs } from './preparation/candidate.js';
import { derive } from './preparation/derive.js';

export interface Preview {
  readonly decision: PolicyDecision;
  readonly rule?: string;
  readonly detail?: string;
  /** Absent if it could not be derived or is not authorized. */
  readonly candidate?: Candidate;
}

/** Derivation, authorization and policy on the current head, with no evidence. It signs and records nothing. */
export function preview(
  branch: Branch,
  transition: Transition,
  inputs: Inputs,
  { trust, time }: { trust: Trust; time: number },
): Preview {
  const parties = partiesOf(branch, transition, trust, time);
  const authority = admissionAuthority(branch);
  if ([parties.author, parties.reviewer].some((party) => party && isRevoked(branch, party))) {
    return { decision: 'Reject', detail: 'The key has been revoked on this branch.' };
  }
  try {
    const candidate = derive(branch, transition, inputs, parties, time);
    const problem = authorizationProblem(authority, transition, candidate, parties, time);
    if (problem !== undefined) return { decision: 'Reject', detail: problem };
    const verdict = judge(authority.policy, { transition, candidate, witnesses: [] }, parties, time);
    const detail = verdict.decision === 'Proceed' ? undefined : describeVerdict(verdict);
    return { decision: verdict.decision, rule: verdict.rule, detail, candidate };
  } catch (error) {
    if (error instanceof DerivationError) return { decision: 'Reject', detail: error.message };
    throw error;
  }
}
