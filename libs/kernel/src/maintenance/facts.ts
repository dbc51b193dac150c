import { Map, Set } from 'immutable';
import type { Did, FactOf, Maintenance } from '#protocol';
import type { Allocation, Branch } from '../branch.js';

function newAllocation({ scope, owner, writer, epoch }: FactOf<'Allocated'>, time: number): Allocation {
  const watermarks = { proposals: 0, effects: 0 };
  const unused = { proposals: Map<number, number>(), actions: Map<number, number>(), effects: Set<number>() };
  return { scope, owner, writer, epoch, revoked: false, lastUsed: time, watermarks, ...unused };
}

function withRevoked(branch: Branch, principals: readonly Did[], kind: 'permanent' | 'reversible'): Branch {
  const ended = Set(principals);
  return {
    ...branch,
    revoked: ended.reduce(
      (all, key) => (all.get(key) === 'permanent' ? all : all.set(key, kind)),
      branch.revoked,
    ),
    delegates: branch.delegates.subtract(ended),
    allocations: branch.allocations.map((each) =>
      ended.has(each.owner) ? { ...each, revoked: true } : each,
    ),
  };
}

/** The watermark moves in the same step that drops the rows, so no id can run twice. */
function reclaimed(allocation: Allocation, { proposals, effects }: FactOf<'Reclaimed'>): Allocation {
  return {
    ...allocation,
    watermarks: { proposals, effects },
    proposals: allocation.proposals.filter((_, number) => number >= proposals),
    effects: allocation.effects.filter((number) => number >= effects),
  };
}

export function applyFact(branch: Branch, { fact, time }: Maintenance): Branch {
  const { allocations } = branch;
  const revocationVersion = branch.revocationVersion + 1;
  switch (fact.type) {
    case 'CreationOpened':
      return {
        ...withRevoked(branch, fact.context.revoked, 'permanent'),
        context: { value: fact.context, digest: fact.digest },
      };
    case 'Allocated':
      return { ...branch, allocations: allocations.set(fact.scope, newAllocation(fact, time)) };
    case 'Delegated':
      return {
        ...branch,
        delegates: branch.delegates.add(fact.principal),
        issuerVersion: branch.issuerVersion + 1,
      };
    case 'Revoked':
      return {
        ...withRevoked(branch, [fact.principal], fact.permanent ? 'permanent' : 'reversible'),
        revocationVersion,
      };
    case 'Reinstated':
      return { ...branch, revoked: branch.revoked.delete(fact.principal), revocationVersion };
    case 'DependencySet':
      return { ...branch, dependencies: branch.dependencies.set(fact.name, fact.version) };
    case 'Reclaimed': {
      const allocation = allocations.get(fact.scope);
      return allocation
        ? { ...branch, allocations: allocations.set(fact.scope, reclaimed(allocation, fact)) }
        : branch;
    }
    case 'ScopesClosed':
      return { ...branch, allocations: allocations.deleteAll(fact.scopes) };
    case 'Dismissed':
      return { ...branch, quarantine: branch.quarantine.delete(fact.attempt) };
    case 'SubjectConfigured':
    case 'BranchRegistered':
      throw new Error(`${fact.type} belongs on a subject's stream.`);
  }
}
