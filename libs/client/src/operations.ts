import {
  checkOptions,
  KernelError,
  toName,
  type BranchName,
  type FeedItem,
  type NameInput,
  type OutboxEntry,
  type ProjectionName,
  type ReplayProgress,
  type ReplayResult,
} from '#protocol';
import { listing, type Listing } from './pages.js';
import { backOff } from './retry.js';
import type { Session } from './session.js';

/** A feed gives up when it has had no connection for this long. */
const FEED_PATIENCE_MS = 30_000;
/** A connection that lasted this long was a good one, even if nothing happened. */
const STEADY_MS = 15_000;

export interface FeedOptions {
  /** The `cursor` of the last item seen, or `now`. The default is the beginning. */
  after?: string;
  /** Ends the feed. So does closing the client. */
  signal?: AbortSignal;
}

export interface BranchFeedOptions extends FeedOptions {
  /** Start after the head with this `seq`. */
  since?: number;
}

/** Reconnects from its last cursor, so no item is lost or repeated. */
export async function* followFeed(
  session: Session,
  branch: BranchName | undefined,
  { after, since, signal: given }: BranchFeedOptions,
): AsyncGenerator<FeedItem, void> {
  const signal = AbortSignal.any([session.closing.signal, ...(given ? [given] : [])]);
  let lastGood = Date.now();
  for (let failures = 0; !signal.aborted; await backOff(3 + failures++, 1000)) {
    const opened = Date.now();
    let fault = new KernelError(
      'Unavailable',
      'The feed keeps ending early. Check the server, and any proxy before it.',
    );
    let served = false;
    try {
      for await (const item of session.transport.stream('feed', { branch, after, since }, signal)) {
        [after, served] = [item.cursor, true];
        yield item;
      }
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof KernelError && error.retryable)) throw error;
      fault = error;
    }
    if (signal.aborted) return;
    if (served || Date.now() - opened > STEADY_MS) [lastGood, failures] = [Date.now(), 0];
    if (Date.now() - lastGood > FEED_PATIENCE_MS) throw fault;
  }
}

export interface ReplayOptions {
  /** Only compare a fresh rebuild with the live projections. */
  check?: boolean;
  onProgress?: (progress: ReplayProgress) => void;
  /** Stops it. The next replay goes on from there. */
  signal?: AbortSignal;
}

export async function replay(
  session: Session,
  projections: readonly ProjectionName[],
  { check, onProgress, signal }: ReplayOptions,
): Promise<ReplayResult> {
  for await (const progress of session.transport.stream(
    'replay',
    { projections: [...projections], check },
    signal,
  )) {
    onProgress?.(progress);
    if (progress.result) return progress.result;
  }
  signal?.throwIfAborted();
  throw new KernelError('Unavailable', 'The replay was cut off. Run it again, and it goes on from there.');
}

export interface EffectFilter {
  connector?: string;
  branch?: NameInput;
}

const filterOf = ({ connector, branch }: EffectFilter): { connector?: string; branch?: BranchName } => ({
  connector,
  branch: branch === undefined ? undefined : toName('branch', branch),
});

/** The effects that are not yet delivered. It takes the admin key. */
export class Outbox {
  readonly #session: Session;

  /** @internal */
  constructor(session: Session) {
    this.#session = session;
  }

  /** Oldest first. `after` is a `turn`. */
  list(
    options: EffectFilter & { state?: OutboxEntry['state']; after?: number; limit?: number } = {},
  ): Listing<OutboxEntry> {
    checkOptions('outbox.list', options, ['connector', 'branch', 'state', 'after', 'limit']);
    const query = { ...filterOf(options), state: options.state };
    return listing<OutboxEntry, number>(options.limit, options.after, async (after, limit) => {
      const { effects, next } = await this.#session.read('outbox', { ...query, after, limit });
      return [effects, next];
    });
  }

  /** Makes the matching parked and failing effects due now, each with all its attempts again. */
  async retry(options: EffectFilter & { ids?: readonly string[] } = {}): Promise<{ retried: number }> {
    checkOptions('outbox.retry', options, ['connector', 'branch', 'ids']);
    return this.#session.read('outboxRetry', { ...filterOf(options), ids: options.ids && [...options.ids] });
  }
}
