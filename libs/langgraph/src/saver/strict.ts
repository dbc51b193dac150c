import { ConcurrentRunError } from '../errors.js';
import type { Config } from './address.js';
import type { NewCheckpoint } from './edits.js';
import type { Step } from './step.js';

/**
 * Whether the caller chose the checkpoint to go on from. By the time of `put`, `configurable` names the parent
 * in every run, but the run's metadata still has the `checkpoint_id` that it was invoked with, if any.
 */
export function isDeliberateFork(config: Config, input: NewCheckpoint): boolean {
  const { source } = input.metadata;
  if (source === 'fork' || source === 'update') return true;
  const chosen = config.metadata?.checkpoint_id;
  // A subgraph under time travel starts from a checkpoint of its own, which the caller did not name.
  return Boolean(chosen) && (chosen === input.parentId || input.namespace !== '');
}

/** Runs inside the proposal's own attempt, so the check and the write hold on the same head. */
export async function requireLatestParent(step: Step, threadId: string, input: NewCheckpoint): Promise<void> {
  const latestId = await step.latestId(input.namespace);
  if (latestId === input.parentId || latestId === input.checkpoint.id) return;
  throw new ConcurrentRunError(threadId, latestId);
}
