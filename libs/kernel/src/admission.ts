import { KernelError, parseId, type Did } from '#protocol';
import type { Allocation, Branch } from './branch.js';

export function ownedAllocation(branch: Branch, scope: string, principal: Did): Allocation {
  const allocation = branch.allocations.get(scope);
  if (allocation === undefined) {
    throw new KernelError(
      'UnknownAllocation',
      `The branch has no allocation ${scope}. Open a new allocation and sign again under it.`,
    );
  }
  if (allocation.owner === principal) return allocation;
  throw new KernelError(
    'ForeignAllocation',
    `The allocation ${scope} belongs to another key. Open an allocation of your own.`,
  );
}

export function retiredIdentifier(id: string): KernelError {
  return new KernelError(
    'RetiredIdentifier',
    `The id ${id} has been reclaimed and cannot run. Look up its outcome, or propose under a new id.`,
  );
}

export function requireAlive({ scope, revoked }: Allocation): void {
  if (!revoked) return;
  throw new KernelError(
    'DeadAllocation',
    `The allocation ${scope} ended when its key was revoked. Ask an admin for a new grant.`,
  );
}

/**
 * Algorithm 1's first two lines. Gives the revision of the id's prior outcome, if it has one. A throw is a
 * protocol error, which writes nothing. A request that was admitted before it waited keeps its right to a
 * durable answer, even if its key has been revoked since.
 */
export function admit(
  branch: Branch,
  family: 'proposals' | 'actions',
  request: { principal: Did; id: string; admitted?: boolean },
): number | undefined {
  const { scope, number } = parseId(request.id);
  const allocation = ownedAllocation(branch, scope, request.principal);
  if (family === 'proposals' && number < allocation.watermarks.proposals) throw retiredIdentifier(request.id);
  const prior = allocation[family].get(number);
  if (prior === undefined && !request.admitted) requireAlive(allocation);
  return prior;
}

/** A retry is exact only if its raw digest is equal. */
export function requireExactRetry(prior: { id: string; raw: string }, raw: string): void {
  if (prior.raw === raw) return;
  throw new KernelError(
    'IdReuseConflict',
    `The id ${prior.id} was already used for different bytes. Send the original again, or use a new id.`,
  );
}
