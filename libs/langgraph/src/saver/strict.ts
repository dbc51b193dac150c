import { LRUCache } from 'lru-cache';
import { ConcurrentRunError } from '../errors.js';
import type { Config } from './address.js';
import type { NewCheckpoint } from './edits.js';
import type { Step } from './step.js';

const REMEMBERED_READS = 1000;

/** Tells a fork that the caller chose from a run that lost a race. Both name a parent that is not the latest. */
export class ForkDetector {
  private readonly readById = new LRUCache<string, true>({ max: REMEMBERED_READS });

  noteRead(checkpointId: string): void {
    this.readById.set(checkpointId, true);
  }

  isDeliberate({ metadata: run }: Config, { metadata, parentId, namespace }: NewCheckpoint): boolean {
    if (metadata.source === 'fork' || metadata.source === 'update') return true;
    // Outside a run, `updateState` as `__input__` reads its parent by id and then saves an input.
    if (run?.thread_id === undefined)
      return metadata.source === 'input' && this.readById.delete(parentId ?? '');
    // A run's metadata keeps the `checkpoint_id` that it was invoked with. Under time travel, a subgraph starts
    // from a checkpoint of its own, which the caller did not name.
    return Boolean(run.checkpoint_id) && (run.checkpoint_id === parentId || namespace !== '');
  }
}

/** Runs inside the proposal's own attempt, so the check and the write hold on the same head. */
export async function requireLatestParent(step: Step, threadId: string, input: NewCheckpoint): Promise<void> {
  const latestId = await step.latestId(input.namespace);
  if (latestId === input.parentId || latestId === input.checkpoint.id) return;
  throw new ConcurrentRunError(threadId, latestId);
}
