import {
  checkOptions,
  listOption,
  toName,
  type BranchName,
  type NameInput,
  type OutboxEntry,
} from '#protocol';
import { listing, type Listing } from './pages.js';
import type { Session } from './session.js';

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
    return this.#session.read('outboxRetry', {
      ...filterOf(options),
      ids: listOption('ids', options.ids)?.slice(),
    });
  }
}
