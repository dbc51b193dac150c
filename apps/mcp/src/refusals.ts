import { explainReason, UnknownOutcomeError, type Outcome } from '#sdk';

// What the model is told when a write is not saved. Each text opens with the verdict and says what to do.

type Uncommitted = Exclude<Outcome, { disposition: 'Commit' }>;

export class NotCommitted extends Error {
  constructor(readonly outcome: Uncommitted) {
    super(outcome.detail);
  }
}

function explainOutcome({ disposition, reason, detail, id }: Uncommitted): string {
  const { meaning, remedy } = explainReason(reason);
  const why = detail || meaning;
  switch (disposition) {
    case 'Quarantine':
      return `Not saved: this change is held for review as ${id}. ${why} It takes effect only if a reviewer approves it. Do not send it again; tell the user that it is waiting.`;
    case 'Reject':
      return `Not saved: this change was refused (${reason}). ${why} ${remedy} Tell the user that it was not remembered.`;
    case 'Defer':
      return `Not saved: this change was deferred (${reason}). ${why} Send it again later.`;
  }
}

/** `saved` is how many records the earlier parts of the same call have changed. */
export function explainFailure(error: unknown, saved: number): string {
  const message = error instanceof Error ? error.message : String(error);
  const verdict =
    error instanceof NotCommitted
      ? explainOutcome(error.outcome)
      : error instanceof UnknownOutcomeError
        ? `Not confirmed: this change may or may not have been saved. Read the graph before you send it again. ${message}`
        : `Not saved: ${message}`;
  if (saved === 0) return verdict;
  return `Partly saved: the call was too large for one commit, and only its first ${saved} records were changed. Read the graph to see which. For the next part: ${verdict} No later part was sent.`;
}
