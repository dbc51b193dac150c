import {
  isProposalEvent,
  type Content,
  type DecidedEvent,
  type KernelEvent,
  type ProposalEvent,
} from '#kernel';
import type { StoredEvent } from '#log';
import type { CommitReceipt, Head } from '#protocol';
import type { Definition, Place } from '../store/table.js';

export interface CommitEvent extends ProposalEvent {
  readonly receipt: CommitReceipt;
  readonly head: Head;
  readonly content: Content;
}

export function isCommit(event: KernelEvent): event is CommitEvent {
  return isProposalEvent(event) && event.type === 'Commit';
}

export interface BranchEvent {
  /** See `streamKey`. */
  readonly branch: string;
  readonly revision: number;
  /** How many events of any stream precede it in the log. */
  readonly ordinal: number;
  readonly event: DecidedEvent;
}

export interface Batch {
  /** In order within each branch. */
  readonly events: readonly BranchEvent[];
  /** The subjects whose own streams have a whole event in the batch. */
  readonly subjects: readonly string[];
  /** The events of all streams that are neither a branch's nor a subject's, unchecked. */
  readonly others: readonly StoredEvent[];
}

/** A read model. It reads no other, so each can be rebuilt alone. Its rows must not depend on batch sizes. */
export interface Projection {
  readonly tables: readonly Definition[];
  /** Works out the rows before the transaction begins, so that the lock is held only for writing them. */
  plan(batch: Batch): (place: Place) => Promise<void>;
}
