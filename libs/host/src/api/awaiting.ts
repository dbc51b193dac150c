import type { ProposalEvent } from '#kernel';
import { isEffectId, parseId, type RouteQuery } from '#protocol';
import type { Call } from './handler.js';

const FIRST_LOOK_MS = 25;
const LONGEST_LOOK_MS = 200;

/**
 * Holds an owner's question until its id is decided, or for `wait` ms. A decision of this process is given at
 * once. Another process's is found by looking, and is left for the caller to read.
 */
export async function awaitDecision(
  { host, caller }: Call,
  { branch, id, wait }: RouteQuery<'outcome'>,
): Promise<ProposalEvent | undefined> {
  if (wait === 0 || isEffectId(id)) return undefined;
  const { scope, number } = parseId(id);
  const end = performance.now() + wait;
  let decided: ProposalEvent | undefined;
  let wake = (): void => undefined;
  const unwatch = host.decisions.watch(id, (event) => {
    if (event.receipt.principal === caller && event.receipt.branch === branch) decided = event;
    wake();
  });
  const pause = (ms: number): Promise<void> =>
    new Promise((resolve) => {
      const timer = setTimeout(resolve, ms);
      wake = () => resolve(clearTimeout(timer));
    });
  try {
    for (
      let ms = FIRST_LOOK_MS;
      !decided && performance.now() < end;
      ms = Math.min(2 * ms, LONGEST_LOOK_MS)
    ) {
      const allocation = (await host.runtime.branch(branch)).allocations.get(scope);
      const open = allocation?.owner === caller && number >= allocation.watermarks.proposals;
      if (decided || !open || allocation.proposals.has(number)) break;
      // Looking is a read of the log, and is seldom of use where this process decides the scope's proposals.
      await pause(host.decisions.decidesIn(scope) ? LONGEST_LOOK_MS : ms);
    }
    return decided;
  } finally {
    unwatch();
  }
}
