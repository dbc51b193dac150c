import {
  admit,
  decideLifecycle,
  emptyBranch,
  emptySubject,
  evolve,
  evolveSubject,
  INTERPRETER_VERSION,
  isProposalEvent,
  type Branch,
  type DecidedEvent,
  type Inputs,
  type LifecycleEvent,
  type Subject,
} from '#kernel';
import { joinEnvelope, parseEnvelope, type BranchName, type Fact, type Trust } from '#protocol';
import type { State } from '#state';
import { replayBranchRecord, replaySubjectRecord } from './maintenance.js';
import { replayProposal } from './proposal.js';
import { Absent, Mismatch, recordedEnv, requireSame, type Context } from './recorded.js';

/** A key is listed with a start five minutes back, and a running kernel takes a while to learn of it. */
const LISTING_MS = 10 * 60_000;

/** Decides one stream's events again, in order. */
export interface Replayer {
  /** Throws unless the inputs give this event. `chunks` of the events just before it are its own. */
  replay(event: DecidedEvent, at: { revision: number; time: number; chunks: number }): Promise<void>;
  /** Throws if something that was announced never came. */
  finish(): void;
}

/** `trust.json` as it is, then without the keys that the kernel may not have known of yet, newest first. */
function* trustsAt(trust: Trust, time: number): Iterable<Trust> {
  yield trust;
  const recent = trust.keys
    .filter(({ role }) => role === 'admin' || role === 'evaluator')
    .filter(({ notBefore }) => notBefore <= time && time < notBefore + LISTING_MS)
    .sort((a, b) => b.notBefore - a.notBefore);
  for (let count = 1; count <= recent.length; count++) {
    const unknown = recent.slice(0, count);
    yield { ...trust, keys: trust.keys.filter((entry) => !unknown.includes(entry)) };
  }
}

function requireInterpreter(event: DecidedEvent): void {
  const { interpreter } = event.type === 'Maintenance' ? event.record : event.receipt;
  if (interpreter !== INTERPRETER_VERSION)
    throw new Absent(`This release does not have version ${interpreter} of the interpreter.`);
}

function replayLifecycle(branch: Branch, event: LifecycleEvent, context: Context): void {
  const { receipt, revision } = event;
  if (admit(branch, 'actions', receipt) !== undefined)
    throw new Mismatch(`The id ${receipt.id} had been decided before.`);
  const envelope = parseEnvelope('ck-lifecycle', joinEnvelope(event.envelope));
  const found = decideLifecycle(branch, envelope, recordedEnv(context, [receipt.issuedAt], { receipt }));
  if (found.receipt.result !== receipt.result)
    throw new Mismatch(`The receipt says ${receipt.result}, but the inputs give ${found.receipt.result}.`);
  requireSame({ receipt, revision }, { receipt: found.receipt, revision: found.revision });
}

export class BranchReplayer implements Replayer {
  private branch: Branch;
  private previous: Fact | undefined;
  /** The restorations still to come, by revision, and the last of them to read each seq. */
  private readonly announced: Map<number, number>;
  private readonly lastReader = new Map<number, number>();
  /** Only the states that a later restoration reads. They share all that has not changed since. */
  private readonly kept = new Map<number, Inputs['checkpoint']>();

  constructor(
    name: BranchName,
    restorations: readonly (readonly [revision: number, seq: number])[],
    private readonly context: Context,
  ) {
    this.branch = emptyBranch(name);
    this.announced = new Map(restorations);
    for (const [revision, seq] of restorations)
      this.lastReader.set(seq, Math.max(revision, this.lastReader.get(seq) ?? 0));
  }

  async replay(event: DecidedEvent, at: { revision: number; time: number; chunks: number }): Promise<void> {
    requireInterpreter(event);
    // It was decided before its own chunks were staged, and after any that a failed append left behind.
    const before = { ...this.branch, revision: at.revision - at.chunks };
    const reads = this.announced.get(at.revision);
    const stateAt = (seq: number): Inputs['checkpoint'] => {
      if (seq !== reads) throw new Absent(`The header does not announce that this restores from seq ${seq}.`);
      this.announced.delete(at.revision);
      return this.kept.get(seq);
    };
    let firstError: Error | undefined;
    for (const trust of trustsAt(this.context.trust, at.time)) {
      try {
        const successor = await this.decide(before, event, { ...this.context, trust }, stateAt);
        if (reads !== undefined && this.lastReader.get(reads) === at.revision) this.kept.delete(reads);
        return this.fold(event, at.revision, successor);
      } catch (error) {
        firstError ??= error as Error;
      }
    }
    if (firstError instanceof Absent && firstError.neverRetained) this.fold(event, at.revision);
    throw firstError ?? new Error('No trust was tried.');
  }

  finish(): void {
    for (const revision of this.announced.keys())
      throw new Mismatch(`The header announces a restoration at event ${revision}, and there is none.`);
  }

  private async decide(
    branch: Branch,
    event: DecidedEvent,
    context: Context,
    stateAt: (seq: number) => Inputs['checkpoint'],
  ): Promise<State | undefined> {
    if (isProposalEvent(event)) return (await replayProposal(branch, event, context, stateAt)).successor;
    if (event.type === 'Lifecycle') replayLifecycle(branch, event, context);
    else replayBranchRecord(branch, event, this.previous, context);
    return undefined;
  }

  private fold(event: DecidedEvent, revision: number, successor?: State): void {
    this.branch = evolve({ ...this.branch, revision }, event, successor);
    const { accepted } = this.branch;
    // Retention that follows an allocation is the only record that depends on the one before.
    this.previous = event.type === 'Maintenance' ? event.record.fact : undefined;
    if (event.type === 'Commit' && accepted && this.lastReader.has(accepted.row.head.seq))
      this.kept.set(accepted.row.head.seq, { head: accepted.row.head, state: accepted.state });
  }
}

export class SubjectReplayer implements Replayer {
  private subject: Subject;

  constructor(
    name: string,
    private readonly context: Context,
  ) {
    this.subject = emptySubject(name);
  }

  replay(event: DecidedEvent): Promise<void> {
    if (event.type !== 'Maintenance') throw new Mismatch("A subject's stream holds only maintenance.");
    requireInterpreter(event);
    replaySubjectRecord(this.subject, event, this.context);
    this.subject = evolveSubject(this.subject, event);
    return Promise.resolve();
  }

  finish(): void {}
}
