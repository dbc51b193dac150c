import { messageOf, sha256Hex, toUtf8, type BranchName } from '#protocol';
import type { DueEffect } from '../models/outbox.js';
import { scoped, type Timing } from '../timing.js';
import type { Connector } from './connectors.js';
import type { Failure } from './deliveries.js';

const DEFAULT_TIMEOUT_MS = 15_000;
/** A round starts deliveries only for this long, so that all of them end within its lease. */
const STARTING_MS = 2000;
/** Covers recording the results, and skew between clocks. */
const LEASE_MARGIN_MS = 5000;
const BRANCHES_AT_ONCE = 16;
const ERROR_CHARACTERS = 200;

export interface Backoff {
  /** The pause after the first failure. It doubles with each further one, up to `longestMs`. */
  readonly firstMs: number;
  readonly longestMs: number;
  /** After this many failures an effect is parked. */
  readonly attempts: number;
}

export const DEFAULT_BACKOFF: Backoff = { firstMs: 1000, longestMs: 60 * 60_000, attempts: 16 };

export interface Round {
  readonly connector: Connector;
  readonly backoff: Backoff;
  readonly timing: Timing;
  /** When the lease began. */
  readonly start: number;
  readonly signal: AbortSignal;
}

export interface Results {
  readonly delivered: string[];
  readonly failed: Failure[];
}

export function leaseMs({ timeoutMs = DEFAULT_TIMEOUT_MS }: Connector): number {
  return STARTING_MS + timeoutMs + LEASE_MARGIN_MS;
}

function failureOf({ backoff, timing }: Round, id: string, attempts: number, cause: unknown): Failure {
  const error = messageOf(cause).slice(0, ERROR_CHARACTERS).toWellFormed();
  if (attempts >= backoff.attempts) return { id, attempts, error };
  // Jitter comes from the id, so effects that failed together drift apart, and a simulation repeats.
  const jitter = Number.parseInt(sha256Hex(toUtf8(`${id}/${attempts}`)).slice(0, 2), 16) / 1024;
  const pause = Math.min(backoff.longestMs, backoff.firstMs * 2 ** (attempts - 1)) * (1 - jitter);
  return { id, attempts, error, due: Math.ceil(timing.now() + pause) };
}

/** The timeout holds even for a connector that ignores its signal. Stopping waits, so that a success is kept. */
function attempt(
  { connector, timing, signal: stopping }: Round,
  { event, attempts }: DueEffect,
): Promise<void> {
  const { timeoutMs = DEFAULT_TIMEOUT_MS } = connector;
  const overdue = async (over: AbortSignal): Promise<void> => {
    await timing.sleep(timeoutMs, over);
    if (!over.aborted) throw new Error(`The receiver did not answer in ${timeoutMs} ms.`);
  };
  return scoped([], (over) =>
    scoped([stopping], (signal) =>
      Promise.race([connector.deliver(event, { attempt: attempts + 1, signal }), overdue(over)]),
    ),
  );
}

/** Delivers each branch's effects one after another. Those that it does not get to stay due. */
export async function deliverRound(round: Round, due: readonly DueEffect[]): Promise<Results> {
  const results: Results = { delivered: [], failed: [] };
  const byBranch = new Map<BranchName, DueEffect[]>();
  for (const effect of due) {
    const { branch } = effect.event.data;
    byBranch.set(branch, [...(byBranch.get(branch) ?? []), effect]);
  }
  const queues = [...byBranch.values()];
  const work = async (): Promise<void> => {
    for (let queue = queues.shift(); queue; queue = queues.shift()) {
      for (const [index, effect] of queue.entries()) {
        // A slow claim must not leave a round with nothing done, or it would be claimed for ever.
        const isFirst = index === 0 && results.delivered.length + results.failed.length === 0;
        const window = isFirst ? leaseMs(round.connector) : STARTING_MS;
        if (round.signal.aborted || round.timing.now() - round.start > window) return;
        try {
          await attempt(round, effect);
          results.delivered.push(effect.event.id);
        } catch (error) {
          if (!round.signal.aborted)
            results.failed.push(failureOf(round, effect.event.id, effect.attempts + 1, error));
        }
      }
    }
  };
  await Promise.all(Array.from({ length: BRANCHES_AT_ONCE }, work));
  return results;
}
