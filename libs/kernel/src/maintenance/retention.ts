import { revisionOfScope, type Fact, type FactOf, type Scope } from '#protocol';
import type { Allocation, Branch } from '../branch.js';

/** What keeps a branch's online metadata bounded. Reclaimed outcomes stay in the log. */
export const RETENTION = {
  /** A scope keeps at least this many of its latest outcomes and effects, and is trimmed at twice as many. */
  idsPerScope: 1024,
  /** A gap blocks the watermark. At this many rows the scope is closed instead. */
  rowsPerScope: 8192,
  scopesPerOwner: 256,
  idleMs: 7 * 24 * 60 * 60_000,
  quarantinedPerAuthor: 1000,
} as const;

/** Scopes are closed in groups, so that each allocation does not bring a second event. */
const CLOSED_TOGETHER = 64;

/** The furthest that each watermark may go: past decided proposals without a gap, and past accepted effects. */
export function finalPrefix({ watermarks, proposals, effects }: Allocation): Allocation['watermarks'] {
  let next = watermarks.proposals;
  while (proposals.has(next)) next += 1;
  return { proposals: next, effects: Math.max(watermarks.effects, (effects.max() ?? -1) + 1) };
}

/** What automatic retention does after an id of this scope was decided. */
export function trimScope(branch: Branch, scope: Scope): Fact | undefined {
  const allocation = branch.allocations.get(scope);
  if (!allocation) return undefined;
  const { proposals, effects, actions, watermarks } = allocation;
  if (proposals.size + actions.size >= RETENTION.rowsPerScope)
    return { type: 'ScopesClosed', scopes: [scope] };
  const { idsPerScope } = RETENTION;
  const proposalsDue = proposals.size >= 2 * idsPerScope && proposals.size % idsPerScope === 0;
  if (!proposalsDue && effects.size < 2 * idsPerScope) return undefined;
  const next = {
    proposals: Math.max(
      watermarks.proposals,
      Math.min(finalPrefix(allocation).proposals, watermarks.proposals + proposals.size - idsPerScope),
    ),
    effects: [...effects].sort((a, b) => a - b).at(-idsPerScope) ?? watermarks.effects,
  };
  const moves = next.proposals > watermarks.proposals || next.effects > watermarks.effects;
  return moves ? { type: 'Reclaimed', scope, ...next } : undefined;
}

/** What automatic retention does after an allocation: it closes idle scopes, and the owner's least used. */
export function closeOldScopes(branch: Branch, { owner }: FactOf<'Allocated'>): Fact | undefined {
  const all = [...branch.allocations.values()];
  const own = all.filter((each) => each.owner === owner);
  const closing = all.filter(({ lastUsed }) => branch.time - lastUsed > RETENTION.idleMs);
  if (own.length >= RETENTION.scopesPerOwner + CLOSED_TOGETHER) {
    own.sort((a, b) => a.lastUsed - b.lastUsed || revisionOfScope(a.scope) - revisionOfScope(b.scope));
    closing.push(...own.slice(0, -RETENTION.scopesPerOwner));
  }
  const scopes = [...new Set(closing.map(({ scope }) => scope))].sort().slice(0, 1000);
  return scopes.length === 0 ? undefined : { type: 'ScopesClosed', scopes };
}
