import { type EndPoint, EventStoreDBClient, type SingleNodeOptions } from '@eventstore/db-client';
import { causeOf } from '../errors.js';
import { badUrl, type Settings } from './settings.js';

/** The official client, held to one channel and to calls that have a deadline. */
export class NodeClient extends EventStoreDBClient {
  /**
   * Claiming no features selects plain Append. BatchAppend has no timer, depends on our clock, and fails all
   * clients' appends together; and the probe that would choose it can hang, or cache its own failure.
   */
  protected override supports = (): Promise<boolean> => Promise.resolve(false);

  /**
   * `Connection` replaces a client that failed. The built-in reconnection leaves a rejection unhandled, and
   * so ends the process, when one call fails while another's discovery does.
   */
  protected override handleError = (): Promise<void> => Promise.resolve();

  /** Calls that have begun run to their end. `dispose` would cancel them, which reads mistake for the end. */
  closeChannel(): void {
    this.getChannel().then(
      (channel) => channel.close(),
      () => undefined,
    );
  }
}

/** A client for `leader` if one is known, or else for the URL's hosts. */
export function createClient(
  settings: Settings,
  leader: EndPoint | undefined,
  deadlineMs: number,
): NodeClient {
  const { hosts, discover, channel, credentials, tuning } = settings;
  const endpoint = leader ?? (discover ? undefined : hosts[0]);
  try {
    if (endpoint !== undefined) {
      const single: SingleNodeOptions = { ...tuning, endpoint };
      return new NodeClient(single, channel, credentials);
    }
    // Discovery cannot be cancelled, so each round is short and our own retries supply the rest.
    const round = { maxDiscoverAttempts: 1, gossipTimeout: Math.ceil(deadlineMs / 10_000) };
    return new NodeClient({ ...round, ...tuning, endpoints: [...hosts] }, channel, credentials);
  } catch (error) {
    throw badUrl(`its certificates or options were refused (${causeOf(error)})`);
  }
}
