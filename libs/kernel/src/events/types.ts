import type {
  Acquisition,
  AuthorityChange,
  Change,
  Disposition,
  EnvelopeParts,
  HandoffRevision,
  Head,
  Import,
  JsonText,
  LifecycleOutcome,
  LifecycleReceipt,
  Link,
  Maintenance,
  Outcome,
  Prefix,
  Receipt,
  SchemaChange,
  Witness,
} from '#protocol';

export interface Effect {
  readonly id: string;
  readonly connector: string;
  readonly payload: JsonText;
}

/** The value that each held change would replace or, if those are large, the `seq` of the head that has them. */
export type Replaced = { readonly before: readonly (JsonText | null)[] } | { readonly seq: number };

/** What a Commit installs, or what a Quarantine holds back. Folds and projections need nothing else. */
export interface Content {
  readonly nonce: string;
  readonly changes: readonly Change[];
  readonly schemas: readonly SchemaChange[];
  readonly effects: readonly Effect[];
  readonly authority: readonly AuthorityChange[];
  /** A merge's view of its source, kept for replay. */
  readonly imports?: readonly Import[];
  /** Quarantine only. `reach` is what a reviewer must hold. */
  readonly held?: Replaced & { readonly reach: readonly Prefix[] };
}

export interface ProposalEvent {
  readonly type: Disposition;
  readonly receipt: Receipt;
  /** Commit only. */
  readonly head?: Head;
  readonly envelope: EnvelopeParts;
  /** Why it did not commit, in words. */
  readonly detail?: string;
  readonly note?: string;
  readonly link?: Link;
  readonly witnesses?: readonly Witness[];
  /** Kept here when the proposal stopped before its receipt could show it. */
  readonly acquisition?: Acquisition;
  /** Whether a fork or merge was given its source. */
  readonly sourceLoaded?: boolean;
  /** The W3C trace context in which it was decided. No decision reads it. */
  readonly traceparent?: string;
  /** Commit and Quarantine only. */
  readonly content?: Content;
}

export interface LifecycleEvent {
  readonly type: 'Lifecycle';
  readonly receipt: LifecycleReceipt;
  /** Applied only. */
  readonly revision?: HandoffRevision;
  readonly envelope: EnvelopeParts;
}

export interface MaintenanceEvent {
  readonly type: 'Maintenance';
  readonly record: Maintenance;
  /** Absent for automatic retention. */
  readonly envelope?: EnvelopeParts;
}

/** Part of a large payload, staged ahead of its event. It confers nothing. */
export interface ChunkEvent {
  readonly type: 'Chunk';
}

export type DecidedEvent = ProposalEvent | LifecycleEvent | MaintenanceEvent;
export type KernelEvent = DecidedEvent | ChunkEvent;

export function isProposalEvent(event: KernelEvent): event is ProposalEvent {
  return event.type !== 'Lifecycle' && event.type !== 'Maintenance' && event.type !== 'Chunk';
}

export function outcomeOf({ receipt, head, detail = '' }: ProposalEvent): Outcome {
  if (receipt.type !== 'CommitReceiptV1') {
    const { id, disposition, stage, reason } = receipt;
    return { id, disposition, stage, reason, detail, receipt } as Outcome;
  }
  if (!head) throw new Error('A Commit event has a head.');
  return { id: receipt.id, disposition: 'Commit', stage: receipt.stage, reason: null, head, receipt };
}

export function lifecycleOutcomeOf({ receipt, revision }: LifecycleEvent): LifecycleOutcome {
  return { id: receipt.id, action: receipt.action, result: receipt.result, revision, receipt };
}

/** Who wrote a change: the signer, or the author that an approving reviewer named. */
export function authorOf(receipt: Receipt): string {
  return (
    (receipt.type === 'PreparationReceiptV1' ? undefined : receipt.checks.Authorization?.author) ??
    receipt.principal
  );
}
