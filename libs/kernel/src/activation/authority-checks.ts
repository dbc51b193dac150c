import {
  digestOf,
  setMember,
  type AuthorityChange,
  type Json,
  type Policy,
  type Transition,
  type Witness,
} from '#protocol';
import { getRecord } from '#state';
import { authorizationProblem } from '../authority/authorize.js';
import { applyAuthorityChanges, authorityProblem } from '../authority/changes.js';
import { grantsOf } from '../authority/grants.js';
import { partiesOf, type Parties } from '../authority/parties.js';
import { hasStanding } from '../authority/standing.js';
import { admissionAuthority, type Branch } from '../branch.js';
import { evaluatePolicy, type PolicyVerdict } from '../policy/index.js';
import type { Candidate } from '../preparation/candidate.js';
import { Refusal, refuse } from '../refusal.js';
import type { Activation, Checked } from './context.js';

function authorityDigest(branch: Branch): string {
  return branch.accepted?.core.authority ?? digestOf('AuthorityStateV1', admissionAuthority(branch));
}

export function authorization({
  branch,
  transition,
  candidate,
  env,
  time,
}: Activation): Checked<'Authorization'> {
  const parties = partiesOf(branch, transition, env.trust, time);
  for (const role of ['author', 'reviewer'] as const) {
    const party = parties[role];
    if (party && !hasStanding(branch, party))
      return refuse('Unauthorized', `The ${role} has been revoked, or no longer acts for the writer.`);
  }
  // It may have been revoked after Prepare, and Fence has no result for that.
  if (transition.kind === 'HandoffActivate' && branch.revoked.has(transition.reference.target))
    return refuse('Unauthorized', 'The target has been revoked. Retarget the handoff to another key.');
  const problem = authorizationProblem(admissionAuthority(branch), transition, candidate, parties, time);
  if (problem !== undefined) return refuse('Unauthorized', problem);
  return { authority: authorityDigest(branch), author: transition.link?.author };
}

function claimsOf(witnesses: readonly Witness[]): Record<string, Json> {
  const claims: Record<string, Json> = {};
  for (const witness of witnesses) {
    if (witness.type === 'evaluator') setMember(claims, witness.provider, witness.claims);
    if (witness.type === 'dependency') claims[`dependency.${witness.name}`] = { version: witness.version };
  }
  return claims;
}

/** What an admin may propose past the rules, or a policy that refuses everything would lock the branch. */
export function onlyMends(
  { kind, authority }: { kind: Transition['kind']; authority: readonly AuthorityChange[] },
  { changes, schemas, effects }: Record<'changes' | 'schemas' | 'effects', readonly unknown[]>,
): boolean {
  if (changes.length + schemas.length + effects.length > 0) return false;
  if (authority.some(({ op }) => op !== 'policy')) return false;
  return kind === 'HandoffActivate' || (kind === 'Ordinary' && authority.length > 0);
}

export function judge(
  policy: Policy,
  {
    transition,
    candidate,
    witnesses,
  }: { transition: Transition; candidate: Candidate; witnesses: readonly Witness[] },
  { author, reviewer }: Parties,
  now: number,
): PolicyVerdict {
  const { changes, schemas, effects, base } = candidate;
  if (author.isAdmin && onlyMends(transition, candidate)) return { decision: 'Proceed' };
  return evaluatePolicy(policy, {
    branch: transition.branch,
    kind: transition.kind,
    author: author.key,
    now,
    changes: changes.map(({ path, value }) => ({ path, before: getRecord(base, path), after: value })),
    effects,
    schemas: schemas.map(({ component }) => component),
    authority: transition.authority,
    evidence: claimsOf(witnesses),
    approved: reviewer !== undefined,
  });
}

export function describeVerdict({ decision, rule, detail }: PolicyVerdict): string {
  const by = rule === undefined ? "The policy's default" : `The rule ${JSON.stringify(rule)}`;
  return detail ?? `${by} ${decision === 'Reject' ? 'rejects this change' : 'holds this change for review'}.`;
}

export function decision({
  branch,
  transition,
  candidate,
  evidence,
  env,
  time,
}: Activation): Checked<'Decision'> {
  const parties = partiesOf(branch, transition, env.trust, time);
  const { policy } = admissionAuthority(branch);
  const verdict = judge(policy, { transition, candidate, witnesses: evidence.witnesses }, parties, time);
  const ruling = { policy: evidence.acquisition.value.versions.policy, rule: verdict.rule };
  if (verdict.decision === 'Proceed') return ruling;
  return new Refusal(`Policy${verdict.decision}`, describeVerdict(verdict), ruling);
}

export function authorityTransition({
  branch,
  transition,
  env,
  time,
}: Activation): Checked<'AuthorityTransition'> {
  const changes = transition.authority;
  if (changes.length === 0) return { changes: 0, authority: authorityDigest(branch) };
  const before = admissionAuthority(branch);
  const held = grantsOf(before, partiesOf(branch, transition, env.trust, time).author, time);
  const problem = authorityProblem(before, changes, held);
  if (problem !== undefined) return refuse('InvalidAuthorityTransition', problem);
  return {
    changes: changes.length,
    authority: digestOf('AuthorityStateV1', applyAuthorityChanges(before, changes)),
  };
}
