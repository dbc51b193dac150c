import { explainReason, type Outcome } from '#sdk';

type Uncommitted = Exclude<Outcome, { disposition: 'Commit' }>;

const VERDICTS = { Reject: 'refused', Quarantine: 'held for review', Defer: 'deferred' } as const;

/** The kernel decided a write and did not commit it. LangGraph's interfaces can only resolve or throw. */
export class NotSavedError extends Error {
  override readonly name = 'NotSavedError';
  readonly disposition: Uncommitted['disposition'];

  /** @internal */
  constructor(
    readonly branch: string,
    readonly outcome: Uncommitted,
  ) {
    const { disposition, reason, detail, id } = outcome;
    const { meaning, remedy } = explainReason(reason);
    super(
      `Not saved: the write to ${JSON.stringify(branch)} was ${VERDICTS[disposition]} (${reason}, ${id}). ${detail || meaning} ${remedy}`,
    );
    this.disposition = disposition;
  }
}

/** In strict mode: another run saved a checkpoint on the thread after this one had read it. */
export class ConcurrentRunError extends Error {
  override readonly name = 'ConcurrentRunError';

  /** @internal */
  constructor(
    readonly threadId: string,
    /** The checkpoint that is the latest now, unless the thread was deleted. */
    readonly latestId: string | undefined,
  ) {
    const cause = latestId === undefined ? 'it was deleted' : `another run saved checkpoint ${latestId}`;
    super(
      `Not saved: this run no longer has the latest state of thread ${JSON.stringify(threadId)}, because ${cause}. Invoke the graph again.`,
    );
  }
}
