import { parseId, type RouteQuery } from '#protocol';
import type { Call } from './handler.js';

const FIRST_LOOK_MS = 25;
const LONGEST_LOOK_MS = 200;

/** Holds an owner's question until its id is decided, or for `wait` ms. Another process's decision is found by looking. */
export async function awaitDecision(
  { host, caller }: Call,
  { branch, id, wait }: RouteQuery<'outcome'>,
): Promise<void> {
  const { scope, number } = parseId(id);
  const end = performance.now() + wait;
  for (let pause = FIRST_LOOK_MS; performance.now() < end; pause = Math.min(2 * pause, LONGEST_LOOK_MS)) {
    const allocation = (await host.runtime.branch(branch)).allocations.get(scope);
    const open = allocation?.owner === caller && number >= allocation.watermarks.proposals;
    if (!open || allocation.proposals.has(number)) return;
    if (await host.decisions.next(id, pause)) return;
  }
}
