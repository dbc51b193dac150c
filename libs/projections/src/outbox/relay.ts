import { KernelError, labelSchema, parseOrThrow, randomNonce } from '#protocol';
import type { Projector } from '../engine/projector.js';
import { asKernelError } from '../log-reading.js';
import { findDue, readLane, type DueEffect } from '../models/outbox.js';
import { keepRunning, pauseAfter, scoped, type Timing } from '../timing.js';
import type { Connector } from './connectors.js';
import { recordAt, recordAtEnd } from './deliveries.js';
import { DEFAULT_BACKOFF, deliverRound, leaseMs, type Backoff, type Results } from './round.js';

/** An idle connector rests this long before it looks again, so that steady writes share one look. */
const REST_MS = 20;
/** No sound clock gives a lease this long, and waiting it out could take years. */
const LONGEST_LEASE_MS = 60 * 60_000;
const LONGEST_TIMEOUT_MS = LONGEST_LEASE_MS / 2;

export interface RelayOptions {
  readonly connectors?: Readonly<Record<string, Connector>>;
  readonly backoff?: Partial<Backoff>;
  /** Told of each attempt, once the log has it. */
  readonly onDelivery?: (connector: string, result: 'delivered' | 'failed' | 'parked') => void;
  /** Unique to this relay. The default is random. */
  readonly id?: string;
}

interface Run {
  readonly signal: AbortSignal;
  readonly onError: (error: unknown) => void;
  readonly loops: Set<Promise<void>>;
}

interface Registered {
  readonly connector: Connector;
  readonly removed: AbortSignal;
}

interface Loop {
  readonly name: string;
  readonly connector: Connector;
  readonly holder: string;
  readonly signal: AbortSignal;
  readonly onError: (error: unknown) => void;
}

/** Delivers the outbox, with a loop for each connector. Any number may run; they take turns by leases in the log. */
export class Relay {
  private readonly connectors = new Map<string, Registered>();
  private readonly id: string;
  private readonly backoff: Backoff;
  private current: Run | undefined;
  private started = 0;

  constructor(
    private readonly projector: Projector,
    private readonly timing: Timing,
    private readonly closing: AbortSignal,
    private readonly options: RelayOptions,
  ) {
    this.id = options.id ?? randomNonce();
    this.backoff = { ...DEFAULT_BACKOFF, ...options.backoff };
    for (const [name, connector] of Object.entries(options.connectors ?? {})) this.add(name, connector);
  }

  /** Also while it runs. Gives a function that removes the connector again. */
  add(name: string, connector: Connector): () => void {
    requireUsable(name, connector, this.connectors);
    const removal = new AbortController();
    const registered = { connector, removed: removal.signal };
    this.connectors.set(name, registered);
    if (this.current) this.start(this.current, name, registered);
    return () => {
      if (!removal.signal.aborted) this.connectors.delete(name);
      removal.abort();
    };
  }

  /** Runs until abort, through outages, and then records the deliveries under way. */
  async run(outer: AbortSignal, onError: (error: unknown) => void): Promise<void> {
    if (this.current) throw new KernelError('InvalidInput', 'This relay is running already.');
    await scoped([outer, this.closing], async (signal) => {
      const run: Run = { signal, onError: (error) => onError(asKernelError(error)), loops: new Set() };
      this.current = run;
      for (const [name, registered] of this.connectors) this.start(run, name, registered);
      if (!signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve));
      this.current = undefined;
      await Promise.all(run.loops);
    });
  }

  private start(
    { signal: stopped, onError, loops }: Run,
    name: string,
    { connector, removed }: Registered,
  ): void {
    // A connector that replaces a removed one must wait for that one's lease, so each has a name of its own.
    const holder = `${this.id}.${this.started++}`;
    const loop = scoped([stopped, removed], (signal) =>
      keepRunning(this.timing, signal, onError, () =>
        this.turn({ name, connector, holder, signal, onError }),
      ),
    ).finally(() => loops.delete(loop));
    loops.add(loop);
  }

  private async turn(loop: Loop): Promise<void> {
    const { projector, timing } = this;
    const { position } = await projector.catchUp();
    const { length, due, next } = await projector.read('outbox', undefined, async (place) => {
      const { length, holder, until } = await readLane(place, loop.name);
      const now = timing.now();
      const taken = holder !== loop.holder && until > now && until < now + LONGEST_LEASE_MS;
      return { length, ...(taken ? { due: [], next: until } : await findDue(place, loop.name, now)) };
    });
    if (due.length > 0) return this.deliver(loop, length, due);
    await timing.sleep(REST_MS, loop.signal);
    await scoped([loop.signal], (waiting) => {
      const events = projector.log.waitForEvents(position, waiting);
      return next === Infinity
        ? events
        : Promise.race([events, timing.sleep(Math.max(0, next - timing.now()), waiting)]);
    });
  }

  /** The claim lands only at the length that the rows were read at, which proves that none is delivered yet. */
  private async deliver(loop: Loop, length: number, due: readonly DueEffect[]): Promise<void> {
    const { name, connector, holder, signal } = loop;
    const { timing, backoff } = this;
    const start = timing.now();
    const lease = { holder, until: start + leaseMs(connector) };
    if (signal.aborted || !(await recordAt(this.projector.log, name, length, { lease }))) return;
    const results = await deliverRound({ connector, backoff, timing, start, signal }, due);
    if (!(await this.record(loop, length + 1, results))) return;
    const { onDelivery = () => undefined } = this.options;
    results.delivered.forEach(() => onDelivery(name, 'delivered'));
    for (const failure of results.failed) onDelivery(name, failure.due === undefined ? 'parked' : 'failed');
  }

  /** Outlasts an outage of the log, since results that are lost are delivered again. */
  private async record(
    { name, holder, signal, onError }: Loop,
    revision: number,
    results: Results,
  ): Promise<boolean> {
    const { log } = this.projector;
    for (let failures = 1; ; failures++) {
      try {
        const released = await recordAt(log, name, revision, { ...results, lease: { holder, until: 0 } });
        if (!released) await recordAtEnd(log, name, results);
        return true;
      } catch (error) {
        onError(error);
        if (signal.aborted) return false;
        await this.timing.sleep(pauseAfter(failures), signal);
      }
    }
  }
}

function requireUsable(
  name: string,
  { timeoutMs = 1 }: Connector,
  taken: ReadonlyMap<string, unknown>,
): void {
  parseOrThrow(labelSchema, name, "The connector's name");
  if (!Number.isInteger(timeoutMs) || timeoutMs < 1 || timeoutMs > LONGEST_TIMEOUT_MS) {
    throw new KernelError(
      'InvalidInput',
      `A connector's timeoutMs must be a whole number from 1 to ${LONGEST_TIMEOUT_MS}.`,
    );
  }
  if (taken.has(name)) {
    throw new KernelError(
      'AlreadyExists',
      `The connector ${name} has a receiver already. Remove that one first.`,
    );
  }
}
