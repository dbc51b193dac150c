import {
  digestOf,
  migratorOf,
  type Authority,
  type Grant,
  type Policy,
  type Prefix,
  type Transition,
} from '#protocol';
import type { Candidate } from '../preparation/candidate.js';
import { reachOf } from '../review.js';
import { allows, grantsOf } from './grants.js';
import type { Parties } from './parties.js';

export interface PartyGrants {
  readonly author: readonly Grant[];
  readonly reviewer?: readonly Grant[];
}

export function partyGrants(authority: Authority, { author, reviewer }: Parties, time: number): PartyGrants {
  return {
    author: grantsOf(authority, author, time),
    reviewer: reviewer && grantsOf(authority, reviewer, time),
  };
}

function lacking(who: string, action: string, path?: Prefix): string {
  const where = path === undefined ? '' : ` on ${path === '' ? 'the whole branch' : JSON.stringify(path)}`;
  return `The ${who} holds no "${action}" grant${where}.`;
}

export function mayRead({ author, reviewer }: PartyGrants, path: Prefix): boolean {
  return allows(author, 'read', path) && (!reviewer || allows(reviewer, 'read', path));
}

/** What must hold before anything is derived. It depends on no record, so it can reveal none. */
export function prerequisiteProblem(
  transition: Transition,
  reads: readonly Prefix[],
  grants: PartyGrants,
  policy: Policy,
): string | undefined {
  const action = `transition:${transition.kind}`;
  if (transition.kind !== 'BranchCreate' && !allows(grants.author, action)) return lacking('author', action);
  const unread = reads.find((prefix) => !mayRead(grants, prefix));
  if (unread !== undefined) return lacking('proposer', 'read', unread);
  const migrator = migratorOf(transition);
  const digest = migrator && digestOf('MigratorV1', migrator);
  if (digest === undefined || policy.migrators?.includes(digest)) return undefined;
  return `The policy does not list the migrator ${digest}. Add it to "migrators", or run \`ck migrate --allow\`.`;
}

/** Judges the derived change set, so that no kind of transition evades a grant. */
export function permissionProblem(
  transition: Transition,
  candidate: Pick<Candidate, 'changes' | 'schemas' | 'effects'>,
  { author, reviewer }: PartyGrants,
): string | undefined {
  const unwritable = candidate.changes.find(({ path }) => !allows(author, 'write', path));
  if (unwritable) return lacking('author', 'write', unwritable.path);
  // A fork only copies its source's schemas.
  const forks = transition.kind === 'BranchCreate' && transition.reference.source !== undefined;
  const retyped = candidate.schemas.find(({ component }) => !forks && !allows(author, 'schema', component));
  if (retyped) return lacking('author', 'schema', retyped.component);
  const actions = [
    ...candidate.effects.map(({ connector }) => `effect:${connector}`),
    ...transition.authority.map(({ op }) => `authority:${op}`),
  ];
  const denied = actions.find((action) => !allows(author, action));
  if (denied !== undefined) return lacking('author', denied);
  if (!reviewer) return undefined;
  for (const prefix of reachOf(transition, candidate)) {
    const missing = ['review', 'read'].find((action) => !allows(reviewer, action, prefix));
    if (missing !== undefined) return lacking('reviewer', missing, prefix);
  }
  return undefined;
}

/** The paper's Authorize_A, always against the pre-state. */
export function authorizationProblem(
  authority: Authority,
  transition: Transition,
  candidate: Candidate,
  parties: Parties,
  time: number,
): string | undefined {
  if (transition.kind === 'BranchCreate' && !parties.author.isWriter) {
    return "The subject does not list the author among its branches' creators.";
  }
  const grants = partyGrants(authority, parties, time);
  return (
    prerequisiteProblem(transition, candidate.reads, grants, authority.policy) ??
    permissionProblem(transition, candidate, grants)
  );
}
