import { isUnder, LIMITS, type Authority, type AuthorityChange, type Grant } from '#protocol';
import { policyProblem } from '../policy/index.js';
import { allows, covers } from './grants.js';

function replacedBy(change: AuthorityChange, { principal, prefix, actions }: Grant): boolean {
  if (change.op === 'policy') return false;
  if (change.op === 'withdraw') return principal === change.principal && isUnder(prefix, change.prefix);
  const { grant } = change;
  return principal === grant.principal && prefix === grant.prefix && actions.join() === grant.actions.join();
}

function applyChange(authority: Authority, change: AuthorityChange): Authority {
  if (change.op === 'policy') return { ...authority, policy: change.policy };
  const kept = authority.grants.filter((grant) => !replacedBy(change, grant));
  return { ...authority, grants: change.op === 'grant' ? [...kept, change.grant] : kept };
}

/** The paper's F_A. It judges nothing, so that the fold never depends on the rules. */
export function applyAuthorityChanges(authority: Authority, changes: readonly AuthorityChange[]): Authority {
  return changes.reduce(applyChange, authority);
}

function changeProblem(
  change: AuthorityChange,
  before: Authority,
  held: readonly Grant[],
): string | undefined {
  if (change.op === 'policy') return policyProblem(change.policy);
  if (change.op === 'grant' && !covers(held, change.grant)) {
    return 'A grant may not give more, or last longer, than its giver holds. Narrow it, or ask an admin.';
  }
  // It could never be withdrawn, and enough of them would fill the branch's list for good.
  if (change.op === 'grant' && change.grant.principal === 'admin')
    return 'The admin role holds every action already. Leave this grant out.';
  const removed = before.grants.filter((grant) => replacedBy(change, grant));
  if (removed.some(({ principal }) => principal === 'admin')) {
    return "The admin role's grants cannot be withdrawn, or nobody could mend the branch.";
  }
  const until = change.op === 'grant' ? (change.grant.expiresAt ?? Infinity) : Infinity;
  if (removed.some(({ expiresAt = Infinity }) => expiresAt > until) && !allows(held, 'authority:withdraw')) {
    return 'Cutting a grant short is a withdrawal, and needs "authority:withdraw". Ask an admin.';
  }
  if (removed.every((grant) => covers(held, grant))) return undefined;
  return 'Only grants within what the proposer holds may be withdrawn or replaced. Ask an admin.';
}

/** `held` are the author's grants in the pre-state, so no change in the list can justify another. */
export function authorityProblem(
  before: Authority,
  changes: readonly AuthorityChange[],
  held: readonly Grant[],
): string | undefined {
  for (const change of changes) {
    const problem = changeProblem(change, before, held);
    if (problem !== undefined) return problem;
  }
  if (applyAuthorityChanges(before, changes).grants.length <= LIMITS.grants) return undefined;
  return `A branch may hold up to ${LIMITS.grants} grants. Withdraw some first.`;
}
