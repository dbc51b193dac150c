import { encodeEvent, type DecidedEvent, type EncodedEvent, type KernelEvent, type Stream } from '#kernel';
import { appendSize, LogUnavailableError, MAX_APPEND_BYTES, readStream, type EventLog } from '#log';
import { KernelError } from '#protocol';
import type { State } from '#state';
import { asKernelError, loadEvent } from './events.js';
import type { Scheduler } from './scheduler.js';

/** Deciding blocks the event loop, so a batch stays short. */
const BATCH_JOBS = 64;
const QUEUE_JOBS = 4096;
const APPEND_TRIES = 3;
const PATIENT_CONFLICTS = 3;

export interface Fold<S extends Stream> {
  readonly stream: string;
  /** Where to start: nothing, or a snapshot. */
  start(): Promise<S>;
  evolve(state: S, event: KernelEvent, successor?: State): S;
  /** Sees each state that is known to be in the log. `events` are the ones that this writer appended. */
  settled(state: S, events: readonly DecidedEvent[]): void;
  /** Throws if what was read from the log does not add up. */
  verify?(state: S): void;
  idle?(): void;
}

/** One job's view of the stream. `state` follows what the job emits. */
export interface Turn<S> {
  readonly state: S;
  emit(event: DecidedEvent, successor?: State): void;
}

interface Job<S> {
  /** Runs again after a conflict, so it must leave no mark outside the turn. */
  decide(turn: Turn<S>): unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

interface Batch<S> {
  state: S;
  readonly jobs: Job<S>[];
  readonly answers: (() => void)[];
  readonly events: DecidedEvent[];
  readonly encoded: EncodedEvent[];
  /** Whether some answer rests on the fold alone, with no event of its own. */
  hasReaders?: boolean;
}

/** Splits a staged payload into appends. Everything else fits one. */
function appendsOf(encoded: readonly EncodedEvent[]): EncodedEvent[][] {
  if (appendSize(encoded) <= MAX_APPEND_BYTES) return [[...encoded]];
  return encoded.map((event) => [event]);
}

/**
 * Decides jobs in order on one stream's fold, and appends their events at the revision that they were decided
 * on. That revision is the only fence, so any number of these may write one stream. No answer leaves before
 * the log has confirmed the fold that it was made on.
 */
export class StreamWriter<S extends Stream> {
  private state: S | undefined;
  private readonly urgent: Job<S>[] = [];
  private readonly waiting: Job<S>[] = [];
  private draining: Promise<void> | undefined;
  /** A read that no batch has taken up yet. */
  private reading: Promise<S> | undefined;

  constructor(
    private readonly log: EventLog,
    private readonly fold: Fold<S>,
    private readonly scheduler: Scheduler,
  ) {}

  /** Urgent jobs go ahead of queued proposals, so that a busy writer cannot outrun a fence or a revocation. */
  run<T>(decide: (turn: Turn<S>) => T, lane: 'urgent' | 'waiting'): Promise<T> {
    if (this[lane].length >= QUEUE_JOBS) {
      return Promise.reject(
        new KernelError('Overloaded', 'Too many requests are waiting on this branch. Try again shortly.'),
      );
    }
    return new Promise<T>((resolve, reject) => {
      this[lane].push({ decide, resolve, reject });
      this.draining ??= this.drain();
    });
  }

  /** The fold with every event that was acknowledged before the call. */
  current(): Promise<S> {
    if (this.reading) return this.reading;
    // Anyone may ask, so reads share one job and leave the queue to fences and revocations.
    const isFull = this.urgent.length >= QUEUE_JOBS;
    const reading = this.run((turn) => turn.state, 'urgent');
    if (!isFull) this.reading = reading;
    return reading;
  }

  async finished(): Promise<void> {
    await this.draining;
  }

  private async drain(): Promise<void> {
    // Lets the jobs of this tick share the first append.
    await Promise.resolve();
    while (this.urgent.length + this.waiting.length > 0) {
      this.reading = undefined;
      const jobs = this.urgent.splice(0, BATCH_JOBS);
      // Half a batch is kept for proposals, so that a stream of reads cannot starve them.
      jobs.push(...this.waiting.splice(0, Math.max(BATCH_JOBS / 2, BATCH_JOBS - jobs.length)));
      try {
        while (jobs.length > 0) jobs.splice(0, await this.serve(jobs));
      } catch (error) {
        // Those behind would only wait for the same fault, and might overtake these on a retry.
        const failed = [...jobs, ...this.urgent.splice(0), ...this.waiting.splice(0)];
        this.reading = undefined;
        for (const job of failed) job.reject(asKernelError(error));
      }
    }
    this.draining = undefined;
    this.fold.idle?.();
  }

  /** Answers the first of `jobs`, as many as fit one append, and says how many that was. */
  private async serve(jobs: readonly Job<S>[]): Promise<number> {
    let isFresh = this.state === undefined;
    let state = this.state ?? (await this.catchUp());
    for (let conflicts = 0, outages = 0; ;) {
      const batch = this.decide(state, jobs);
      // A rival may have appended these very bytes and gone on, so `appended` does not show that the fold is current.
      if (!isFresh && batch.hasReaders && batch.encoded.length > 0) {
        isFresh = true;
        const start = state;
        if ((state = await this.catchUp()) !== start) continue;
      }
      let result: 'appended' | 'conflict' | 'unknown' | 'read' = 'read';
      try {
        if (batch.encoded.length > 0) result = await this.append(state.revision, batch.encoded);
      } catch (error) {
        if (!(error instanceof LogUnavailableError) || ++outages >= APPEND_TRIES) throw error;
        result = 'unknown';
      }
      if (result === 'conflict' && ++conflicts > PATIENT_CONFLICTS)
        await this.scheduler.pause(Math.min(conflicts, 50));
      if (result === 'appended') this.install(batch.state, batch.events);
      const decidedOn = state;
      if (result !== 'appended' && !(result === 'read' && isFresh)) state = await this.catchUp();
      if (result === 'appended' || (result === 'read' && state === decidedOn)) {
        for (const answer of batch.answers) answer();
        return batch.jobs.length;
      }
      if (result === 'conflict' && state === decidedOn) await this.requireNoRollback(state);
      isFresh = true;
    }
  }

  private decide(start: S, jobs: readonly Job<S>[]): Batch<S> {
    const batch: Batch<S> = { state: start, jobs: [], answers: [], events: [], encoded: [] };
    let bytes = 0;
    for (const job of jobs) {
      const events: DecidedEvent[] = [];
      const encoded: EncodedEvent[] = [];
      const turn = {
        state: batch.state,
        emit: (event: DecidedEvent, successor?: State): void => {
          const staged = encodeEvent(event);
          for (let chunks = staged.length - 1; chunks > 0; chunks--)
            turn.state = this.fold.evolve(turn.state, { type: 'Chunk' });
          turn.state = this.fold.evolve(turn.state, event, successor);
          events.push(event);
          encoded.push(...staged);
        },
      };
      try {
        const result = job.decide(turn);
        bytes += appendSize(encoded);
        if (bytes > MAX_APPEND_BYTES && batch.jobs.length > 0) break;
        batch.state = turn.state;
        batch.events.push(...events);
        batch.encoded.push(...encoded);
        batch.answers.push(() => job.resolve(result));
        batch.hasReaders ||= events.length === 0;
      } catch (error) {
        batch.hasReaders = true;
        batch.answers.push(() => job.reject(error));
      }
      batch.jobs.push(job);
      if (bytes > MAX_APPEND_BYTES) break;
    }
    return batch;
  }

  private async append(revision: number, encoded: readonly EncodedEvent[]): Promise<'appended' | 'conflict'> {
    for (const events of appendsOf(encoded)) {
      if ((await this.log.append(this.fold.stream, revision, events)) === 'conflict') return 'conflict';
      revision += events.length;
    }
    return 'appended';
  }

  /** Gives the same object if the log holds nothing new. */
  private async catchUp(): Promise<S> {
    let state = this.state ?? (await this.fold.start());
    for await (const stored of readStream(this.log, this.fold.stream, state.revision)) {
      state = this.fold.evolve(state, await loadEvent(this.log, stored));
    }
    if (state === this.state) return state;
    this.fold.verify?.(state);
    this.install(state, []);
    return state;
  }

  private install(state: S, events: readonly DecidedEvent[]): void {
    this.state = state;
    this.fold.settled(state, events);
  }

  private async requireNoRollback({ revision }: S): Promise<void> {
    if ((await this.log.length(this.fold.stream)) >= revision) return;
    throw new KernelError(
      'DamagedStore',
      'The log has lost events that this process saw. If an older backup was restored on purpose, restart the kernel.',
    );
  }
}
