import type { AllocationInfo } from '#protocol';
import type { Channel } from './channel.js';

const CLOSED_AT_ONCE = 1000;

export interface Reclaimed {
  /** How many ids left online storage. */
  proposals: number;
  effects: number;
  closed: string[];
  /** Scopes where an id that was never decided holds later ones back. `close` ends them. */
  gaps: string[];
}

export async function reclaim({ session, branch }: Channel, close: boolean): Promise<Reclaimed> {
  const result: Reclaimed = { proposals: 0, effects: 0, closed: [], gaps: [] };
  const hasGap = ({ held, final, watermarks }: AllocationInfo): boolean =>
    held.proposals > final.proposals - watermarks.proposals;
  for (const allocation of await session.read('allocations', { branch })) {
    const { scope, held, final, watermarks } = allocation;
    if (close || !allocation.live) {
      result.closed.push(scope);
      result.proposals += held.proposals;
    } else {
      if (hasGap(allocation)) result.gaps.push(scope);
      if (final.proposals === watermarks.proposals && final.effects === watermarks.effects) continue;
      await session.command({ type: 'Reclaim', branch, scope, ...final }, 'Reclaimed');
      result.proposals += final.proposals - watermarks.proposals;
    }
    result.effects += held.effects;
  }
  for (let start = 0; start < result.closed.length; start += CLOSED_AT_ONCE) {
    await session.command(
      { type: 'CloseScopes', branch, scopes: result.closed.slice(start, start + CLOSED_AT_ONCE) },
      'ScopesClosed',
    );
  }
  return result;
}
