import { hasRole, type Did, type Grant, type Prefix, type Trust } from '#protocol';
import { admissionAuthority, writerOfEpoch, type Branch } from '../branch.js';
import { grantsOf, prefixesFor, type Actor } from './grants.js';

/** The roles that a key really holds on this branch. Before genesis, a creator stands in for the writer. */
export function actorOn(branch: Branch, key: Did, trust: Trust, time: number): Actor {
  const isAdmin = hasRole(trust, key, 'admin', time);
  const isWriter = branch.accepted
    ? writerOfEpoch(branch) === key
    : isAdmin || !!branch.context?.value.creators.includes(key);
  return { key, isAdmin, isWriter };
}

export function isRevoked(branch: Branch, { key, isAdmin }: Actor): boolean {
  return !isAdmin && branch.revoked.has(key);
}

/** Whether the key may act in the current epoch. What it may do is a matter of grants. */
export function hasStanding(branch: Branch, { key, isAdmin, isWriter }: Actor): boolean {
  return isAdmin || (!branch.revoked.has(key) && (isWriter || branch.delegates.has(key)));
}

export function heldGrants(branch: Branch, actor: Actor, time: number): Grant[] {
  if (isRevoked(branch, actor)) return [];
  return grantsOf(admissionAuthority(branch), actor, time);
}

export interface Access {
  /** May see the row and the head, which every proposer needs. */
  readonly visible: boolean;
  readonly read: readonly Prefix[];
  readonly review: readonly Prefix[];
}

export function accessOf(branch: Branch, key: Did, trust: Trust, time: number): Access {
  const actor = actorOn(branch, key, trust, time);
  if (actor.isAdmin) return { visible: true, read: [''], review: [''] };
  const grants = branch.accepted ? heldGrants(branch, actor, time) : [];
  const visible =
    grants.length > 0 ||
    hasStanding(branch, actor) ||
    // A fenced writer may learn that it was fenced.
    branch.allocations.some(({ owner, revoked }) => owner === key && !revoked);
  return { visible, read: prefixesFor(grants, 'read'), review: prefixesFor(grants, 'review') };
}
