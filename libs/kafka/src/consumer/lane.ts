import { type ErrorCode, hasCode, KernelError } from '#protocol';
import { backoffMs } from '../timing.js';
import { envelopeOf, type Proposal } from './delivery.js';
import { submitFault } from './logging.js';
import type { KafkaLogger, Submit } from './ports.js';

/** Enough to fill the runtime's appends, and few enough not to overload a branch by ourselves. */
const IN_FLIGHT_MAX = 64;
const BRANCH_FAULTS: ErrorCode[] = ['DamagedStore', 'UnsupportedFormat', 'Overloaded', 'RateLimited'];

export interface LaneContext {
  readonly submit: Submit;
  readonly logger: KafkaLogger;
}

export interface LaneOwner {
  /** The proposal has its outcome, or was refused for good with `error`. */
  settled(proposal: Proposal, error?: KernelError): void;
  /** Takes over all that the lane holds after a fault of its branch. Without it, the lane keeps trying. */
  evicted?(proposals: Proposal[], fault: KernelError): void;
}

/** Submits one branch's proposals in order, several at a time. */
export class Lane {
  private waiting: Proposal[] = [];
  /** In the order of submission. A proposal stays here after a failure until all the others have answered. */
  private readonly submitted = new Set<Proposal>();
  private inFlight = 0;
  private fault: { error: unknown } | undefined;
  private failures = 0;
  private backoff: NodeJS.Timeout | undefined;
  private halted = false;

  constructor(
    private readonly context: LaneContext,
    private readonly owner: LaneOwner,
    private window = IN_FLIGHT_MAX,
  ) {}

  get empty(): boolean {
    return this.waiting.length === 0 && this.submitted.size === 0;
  }

  push(proposal: Proposal): void {
    this.waiting.push(proposal);
    this.advance();
  }

  /** Submits nothing more. What is in flight still settles. */
  halt(): void {
    this.halted = true;
    clearTimeout(this.backoff);
  }

  private advance(): void {
    if (this.halted || this.backoff !== undefined) return;
    if (this.fault !== undefined) {
      if (this.inFlight === 0) this.recover(this.fault.error);
      return;
    }
    while (this.inFlight < this.window) {
      const proposal = this.waiting.shift();
      if (proposal === undefined) return;
      this.start(proposal);
    }
  }

  private start(proposal: Proposal): void {
    const { value, traceparent } = proposal;
    this.submitted.add(proposal);
    this.inFlight++;
    // The wrapper makes a synchronous throw a rejection like any other.
    const submit = async (): Promise<unknown> =>
      this.context.submit(envelopeOf(value), traceparent === undefined ? {} : { traceparent });
    void submit()
      .then(
        () => this.settle(proposal),
        (error: unknown) => this.fail(proposal, error),
      )
      .then(() => {
        this.inFlight--;
        this.advance();
      });
  }

  private settle(proposal: Proposal, error?: KernelError): void {
    this.submitted.delete(proposal);
    this.failures = 0;
    this.window = Math.min(this.window + 1, IN_FLIGHT_MAX);
    this.owner.settled(proposal, error);
  }

  private fail(proposal: Proposal, error: unknown): void {
    const passing: boolean = hasCode(error, 'Unavailable', ...BRANCH_FAULTS);
    if (error instanceof KernelError && !passing) this.settle(proposal, error);
    else this.fault ??= { error };
  }

  private recover(error: unknown): void {
    this.waiting = [...this.submitted, ...this.waiting];
    this.submitted.clear();
    this.fault = undefined;
    if (this.owner.evicted && hasCode(error, ...BRANCH_FAULTS)) {
      this.owner.evicted(this.waiting.splice(0), error);
      return;
    }
    // Until the oldest gets through, it goes alone, so that none can overtake it.
    this.window = 1;
    const { branch, origin } = this.waiting[0] ?? {};
    const fields = { branch, origin, failures: ++this.failures, ...submitFault(error) };
    this.context.logger.warn(fields, 'A proposal could not be decided; trying again');
    this.backoff = setTimeout(() => {
      this.backoff = undefined;
      this.advance();
    }, backoffMs(this.failures));
  }
}
