import { branchStream, isProposalEvent, retiredIdentifier, type Branch, type ProposalEvent } from '#kernel';
import { readStream, type EventLog } from '#log';
import { hasCode, parseId, revisionOfScope, type BranchName, type Did, type Scope } from '#protocol';
import { loadEvent, readEvent, requireIntact } from './events.js';

/** A closed scope leaves the fold, but its name says where it was opened. */
export async function ownerOfScope(log: EventLog, branch: Branch, scope: Scope): Promise<Did | undefined> {
  const open = branch.allocations.get(scope);
  if (open) return open.owner;
  const event = await readEvent(log, branchStream(branch.name), revisionOfScope(scope));
  const fact = event?.type === 'Maintenance' ? event.record.fact : undefined;
  return fact?.type === 'Allocated' && fact.scope === scope ? fact.owner : undefined;
}

/** Tells an owner that its scope was closed, where the fold alone can only say that it is unknown. */
export async function explainUnknownScope(
  error: unknown,
  log: EventLog,
  branch: Branch | undefined,
  { principal, id }: { principal: Did; id: string },
): Promise<unknown> {
  if (!branch || !hasCode(error, 'UnknownAllocation')) return error;
  return (await ownerOfScope(log, branch, parseId(id).scope)) === principal ? retiredIdentifier(id) : error;
}

export interface FoundProposal {
  readonly event: ProposalEvent;
  readonly revision: number;
}

async function proposalAt(
  log: EventLog,
  branch: BranchName,
  revision: number,
  id: string,
): Promise<FoundProposal | undefined> {
  const event = await readEvent(log, branchStream(branch), revision);
  return event && isProposalEvent(event) && event.receipt.id === id ? { event, revision } : undefined;
}

/** For a reclaimed id, `hint` may know the place. The stream has the last word before anyone hears "unknown". */
export async function findProposal(
  log: EventLog,
  branch: Branch,
  id: string,
  hint?: () => Promise<number | undefined>,
): Promise<FoundProposal | undefined> {
  const { scope, number } = parseId(id);
  const allocation = branch.allocations.get(scope);
  if (allocation && number >= allocation.watermarks.proposals) {
    const revision = allocation.proposals.get(number);
    return revision === undefined ? undefined : proposalAt(log, branch.name, revision, id);
  }
  if ((await ownerOfScope(log, branch, scope)) === undefined) return undefined;
  const hinted = await hint?.();
  const found = hinted === undefined ? undefined : await proposalAt(log, branch.name, hinted, id);
  if (found) return found;
  for await (const stored of readStream(log, branchStream(branch.name), revisionOfScope(scope))) {
    const { data } = requireIntact(stored);
    const sought = stored.type === 'Maintenance' ? scope : id;
    if (!Buffer.from(data.buffer, data.byteOffset, data.length).includes(`"${sought}"`)) continue;
    const event = await loadEvent(log, stored);
    // Nothing is decided in a scope after its end, however long the stream has grown since.
    const fact = event.type === 'Maintenance' ? event.record.fact : undefined;
    if (fact?.type === 'ScopesClosed' && fact.scopes.includes(scope)) return undefined;
    if (isProposalEvent(event) && event.receipt.id === id) return { event, revision: stored.revision };
  }
  return undefined;
}
