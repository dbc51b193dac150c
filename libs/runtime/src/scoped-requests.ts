import { admit, branchStream, recordFact, requireExactRetry, RETENTION, trimScope } from '#kernel';
import type { Branch, KernelEnv, LifecycleEvent, ProposalEvent } from '#kernel';
import type { EventLog } from '#log';
import { digestBytes, KernelError, parseId, type BranchName, type Did } from '#protocol';
import { readEvent } from './events.js';
import type { Turn } from './stream-writer.js';

// What proposals and lifecycle requests have in common: an id in an allocation, and one stable answer.

export interface ScopedRequest {
  readonly principal: Did;
  readonly id: string;
  admitted?: boolean;
}

/** Also refuses an allocation that retention is due to close, so that a clock far ahead can write nothing. */
export function admitNow(
  branch: Branch,
  family: 'proposals' | 'actions',
  request: ScopedRequest,
  now: number,
): number | undefined {
  const prior = admit(branch, family, request);
  const lastUsed = branch.allocations.get(parseId(request.id).scope)?.lastUsed ?? now;
  if (prior !== undefined || now - lastUsed <= RETENTION.idleMs) return prior;
  throw new KernelError(
    'DeadAllocation',
    'The allocation has been idle for too long. Open a new one, and sign again.',
  );
}

export function applyRetention(turn: Turn<Branch>, id: string, env: KernelEnv): void {
  const fact = trimScope(turn.state, parseId(id).scope);
  if (fact) turn.emit(recordFact(turn.state, fact, turn.state.time, env));
}

/** The stored answer to an exact retry. */
export async function priorEvent<E extends ProposalEvent | LifecycleEvent>(
  log: EventLog,
  branch: BranchName,
  revision: number,
  raw: Uint8Array,
): Promise<E> {
  const event = await readEvent(log, branchStream(branch), revision);
  if (!event || !('receipt' in event)) {
    throw new KernelError(
      'DamagedStore',
      `Event ${revision} of the branch is not the outcome it was. Run \`ck fsck\`.`,
    );
  }
  requireExactRetry(event.receipt, digestBytes('WireInputV1', raw));
  return event as E;
}
