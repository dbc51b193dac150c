import { KernelError, type BranchName, type FeedItem } from '#protocol';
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
