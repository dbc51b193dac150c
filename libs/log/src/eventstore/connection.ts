import { setTimeout as sleep } from 'node:timers/promises';
import { type EndPoint, NotLeaderError } from '@eventstore/db-client';
import { closedError, isLogError, LogSetupError } from '../errors.js';
import { eventStoreFault } from './faults.js';
import { createClient, type NodeClient } from './node-client.js';
import type { Settings } from './settings.js';

/** The pause before each further attempt. */
const PAUSES_MS = [0, 100, 400];

export interface Attempt {
  readonly client: NodeClient;
  /** Aborts when the attempt is over, in time or not. */
  readonly signal: AbortSignal;
  readonly timeoutMs: number;
  /** Whether an earlier attempt may have reached the server. */
  readonly isRetry: boolean;
}

/** Gives calls what the client does not: a deadline, a few more attempts, and a way to the leader. */
export class Connection {
  private client: NodeClient | undefined;
  private leader: EndPoint | undefined;
  /** How many calls use each client. One that was replaced is closed by the last of them. */
  private readonly users = new Map<NodeClient, number>();
  private readonly inFlight = new Set<Promise<unknown>>();
  private closed = false;

  constructor(
    private readonly settings: Settings,
    readonly deadlineMs: number,
  ) {}

  /** Runs `work`, which must be safe to repeat, until it succeeds or the deadline or the attempts run out. */
  async call<T>(work: (attempt: Attempt) => Promise<T>): Promise<T> {
    if (this.closed) throw closedError();
    const call = this.retry(work);
    this.inFlight.add(call);
    return call.finally(() => this.inFlight.delete(call));
  }

  /** Runs `work` once, with no deadline. If it fails, later calls get a new client. */
  async use<T>(work: (client: NodeClient) => Promise<T>): Promise<T> {
    const client = (this.client ??= createClient(this.settings, this.leader, this.deadlineMs));
    this.users.set(client, (this.users.get(client) ?? 0) + 1);
    try {
      return await work(client);
    } catch (error) {
      if (client === this.client && !isLogError(error)) {
        this.client = undefined;
        this.leader = error instanceof NotLeaderError ? error.leader : undefined;
      }
      throw error;
    } finally {
      this.release(client);
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.allSettled(this.inFlight);
    if (this.client !== undefined && !this.users.has(this.client)) this.client.closeChannel();
    this.client = undefined;
  }

  private release(client: NodeClient): void {
    const others = (this.users.get(client) ?? 1) - 1;
    if (others > 0) {
      this.users.set(client, others);
      return;
    }
    this.users.delete(client);
    if (client !== this.client) client.closeChannel();
  }

  private async retry<T>(work: (attempt: Attempt) => Promise<T>): Promise<T> {
    const end = performance.now() + this.deadlineMs;
    for (let failures = 0; ; failures++) {
      // Half the deadline at most, so that silence leaves time to find out what happened.
      const timeoutMs = Math.max(1, Math.ceil(Math.min(this.deadlineMs / 2, end - performance.now())));
      try {
        return await this.use((client) =>
          within(timeoutMs, (signal) => work({ client, signal, timeoutMs, isRetry: failures > 0 })),
        );
      } catch (error) {
        const fault = eventStoreFault(this.settings.name, error);
        const pause = PAUSES_MS[failures];
        if (fault instanceof LogSetupError || pause === undefined || performance.now() + pause >= end)
          throw fault;
        await sleep(pause);
      }
    }
  }
}

async function within<T>(timeoutMs: number, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const over = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const overdue = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error('no answer before the deadline')), timeoutMs);
  });
  try {
    return await Promise.race([work(over.signal), overdue]);
  } finally {
    clearTimeout(timer);
    over.abort(null);
  }
}
