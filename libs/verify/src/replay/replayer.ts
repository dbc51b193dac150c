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
import { joinEnvelope, parseEnvelope, type BranchName, type Fact } from '#protocol';
import type { State } from '#state';
import { replayBranchRecord, replaySubjectRecord } from './maintenance.js';
import { replayProposal } from './proposal.js';
import { Absent, Mismatch, recordedEnv, requireSame, type Context } from './recorded.js';
import { underSomeTrust } from './trusts.js';

/** Decides one stream's events again, in order. */
export interface Replayer {
  /** Throws unless the inputs give this event. `chunks` of the events just before it are its own. */
  replay(event: DecidedEvent, at: { revision: number; time: number; chunks: number }): Promise<void>;
  /** Throws if something that was announced never came. */
  finish(): void;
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
    const { context } = this;
    try {
      const successor = await underSomeTrust(context.trust, at.time, (trust) =>
        this.decide(before, event, { ...context, trust }, stateAt),
      );
      if (reads !== undefined && this.lastReader.get(reads) === at.revision) this.kept.delete(reads);
      this.fold(event, at.revision, successor);
    } catch (error) {
      if (error instanceof Absent && error.neverRetained) this.fold(event, at.revision);
      throw error;
    }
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

  async replay(event: DecidedEvent, { time }: { time: number }): Promise<void> {
    if (event.type !== 'Maintenance') throw new Mismatch("A subject's stream holds only maintenance.");
    requireInterpreter(event);
    const { context, subject } = this;
    await underSomeTrust(context.trust, time, (trust) =>
      replaySubjectRecord(subject, event, { ...context, trust }),
    );
    this.subject = evolveSubject(subject, event);
  }

  finish(): void {}
}
