import { LRUCache } from 'lru-cache';
import {
  emptySubject,
  evolveSubject,
  subjectStream,
  type Branch,
  type DecidedEvent,
  type KernelEnv,
  type Subject,
} from '#kernel';
import type { EventLog } from '#log';
import {
  KernelError,
  type BranchName,
  type LifecycleOutcome,
  type Maintenance,
  type Outcome,
} from '#protocol';
import { BranchCache } from './branch-cache.js';
import { submitCommand } from './commands.js';
import type { RuntimeContext } from './context.js';
import { guardedEnv, kernelEnv, type Custody } from './custody.js';
import type { Evaluator } from './evaluators.js';
import { asKernelError } from './events.js';
import { submitLifecycle } from './handoffs.js';
import type { InputSources } from './inputs.js';
import { PastStates } from './past-states.js';
import { submitProposal } from './proposals.js';
import { Quota } from './quota.js';
import { guardedClock, systemScheduler, type Scheduler } from './scheduler.js';
import { Shares } from './shares.js';
import type { Snapshots } from './snapshots.js';
import { StreamWriter } from './stream-writer.js';

const MIB = 1024 * 1024;
const CACHED_SUBJECTS = 1000;
/** A request counts once against its quota, and once more for each of these. */
const QUOTA_BYTES = 16 * 1024;
/** What a waiting request holds besides its own bytes. */
const REQUEST_BYTES = 4096;
/** A flood of proposals must leave room for the fence or revocation that ends it. */
const RESERVED_BYTES = MIB;

export interface RuntimeLimits {
  /** Memory for idle branches' folds. */
  readonly cacheBytes: number;
  /** Bytes of requests that may wait at once. Beyond this, more are refused as Overloaded. */
  readonly pendingBytes: number;
  /** Writes a second for each key. */
  readonly writesPerSecond: number;
}

export const DEFAULT_RUNTIME_LIMITS: RuntimeLimits = {
  // V8 lets the heap grow to four times what is live, and this keeps a server within 512 MiB even so.
  cacheBytes: 80 * MIB,
  pendingBytes: 32 * MIB,
  writesPerSecond: 10_000,
};

export interface RuntimeOptions {
  readonly log: EventLog;
  readonly custody: () => Custody;
  readonly limits?: Partial<RuntimeLimits>;
  readonly evaluators?: Readonly<Record<string, Evaluator>>;
  readonly snapshots?: Snapshots;
  readonly scheduler?: Scheduler;
  /** Sees each event that this process appended to a branch, once the log has acknowledged it. */
  readonly onAppended?: (event: DecidedEvent) => void;
  readonly onWarning?: (error: unknown) => void;
}

/** The kernel on a log. Any number of these may share one log. */
export class Runtime {
  readonly past: PastStates;
  readonly now: () => number;
  private readonly context: RuntimeContext;
  private readonly limits: RuntimeLimits;
  private readonly subjects = new LRUCache<string, StreamWriter<Subject>>({ max: CACHED_SUBJECTS });
  private readonly evaluators: ReadonlyMap<string, Evaluator>;
  private readonly running = new Set<Promise<unknown>>();
  private keys: { custody: Custody; env: KernelEnv } | undefined;
  private pendingBytes = 0;
  private closed = false;

  constructor(private readonly options: RuntimeOptions) {
    const { log, scheduler = systemScheduler } = options;
    this.limits = { ...DEFAULT_RUNTIME_LIMITS, ...options.limits };
    this.now = guardedClock(scheduler);
    this.evaluators = new Map(Object.entries(options.evaluators ?? {}));
    const branches = new BranchCache({ ...options, scheduler, cacheBytes: this.limits.cacheBytes });
    const quota = new Quota(this.limits.writesPerSecond, () => scheduler.elapsed(), 'This key');
    // Slow evidence must leave room for the proposals that need none.
    const parked = new Shares(this.limits.pendingBytes / 2, this.limits.pendingBytes / 4);
    this.past = new PastStates(options, branches);
    this.context = {
      log,
      branches,
      subject: (name) => this.subjectWriter(name, scheduler),
      env: () => this.env(),
      envFor: (stream) => guardedEnv(this.env(), stream),
      inputSources: () => this.inputSources(),
      charge: (principal, bytes) => quota.charge(principal, 1 + bytes / QUOTA_BYTES),
      park: (principal, bytes) => {
        const leave = parked.take(principal, REQUEST_BYTES + bytes);
        if (leave) return leave;
        throw new KernelError(
          'Overloaded',
          'Too many proposals are waiting for evidence or sources. Send it again shortly.',
        );
      },
    };
  }

  submit(envelope: string, traceparent?: string): Promise<Outcome> {
    return this.accept(envelope, (context, text) => submitProposal(context, text, traceparent), 0);
  }

  lifecycle(envelopes: string): Promise<LifecycleOutcome[]> {
    return this.accept(envelopes, submitLifecycle, RESERVED_BYTES);
  }

  command(envelope: string): Promise<Maintenance> {
    return this.accept(envelope, submitCommand, RESERVED_BYTES);
  }

  /** The branch's fold, with every event that any process had acknowledged before the call. */
  branch(name: BranchName): Promise<Branch> {
    return this.context.branches.writer(name).current();
  }

  subject(name: string): Promise<Subject> {
    return this.context.subject(name).current();
  }

  /** Draws on a key's quota for work that is done outside a writer. */
  charge(principal: string, bytes: number): void {
    this.context.charge(principal, bytes);
  }

  inputSources(): InputSources {
    const { past, evaluators } = this;
    return {
      trust: this.env().trust,
      now: this.now(),
      past,
      evaluators,
      current: (name) => this.branch(name),
    };
  }

  get load(): { branches: number; cacheBytes: number; pendingBytes: number } {
    const { branches, bytes } = this.context.branches.size;
    return { branches, cacheBytes: bytes, pendingBytes: this.pendingBytes };
  }

  /** Refuses new writes and waits for those under way. The log stays open. */
  async close(): Promise<void> {
    this.closed = true;
    await Promise.allSettled(this.running);
    await this.context.branches.finished();
  }

  private env(): KernelEnv {
    const custody = this.options.custody();
    if (this.keys?.custody !== custody) this.keys = { custody, env: kernelEnv(custody, this.now) };
    return this.keys.env;
  }

  private subjectWriter(name: string, scheduler: Scheduler): StreamWriter<Subject> {
    let writer = this.subjects.get(name);
    if (writer) return writer;
    const start = (): Promise<Subject> => Promise.resolve(emptySubject(name));
    const fold = { stream: subjectStream(name), start, evolve: evolveSubject, settled: () => undefined };
    this.subjects.set(name, (writer = new StreamWriter<Subject>(this.options.log, fold, scheduler)));
    return writer;
  }

  private async accept<T>(
    text: string,
    handle: (context: RuntimeContext, text: string) => Promise<T>,
    reserve: number,
  ): Promise<T> {
    if (this.closed)
      throw new KernelError('Unavailable', 'The kernel is shutting down. Send it again later.');
    const bytes = REQUEST_BYTES + text.length;
    if (this.pendingBytes > 0 && this.pendingBytes + bytes > this.limits.pendingBytes + reserve) {
      throw new KernelError('Overloaded', 'Too many requests are waiting. Send it again shortly.');
    }
    this.pendingBytes += bytes;
    const work = handle(this.context, text);
    this.running.add(work);
    try {
      return await work;
    } catch (error) {
      throw asKernelError(error);
    } finally {
      this.running.delete(work);
      this.pendingBytes -= bytes;
    }
  }
}
