import {
  checkOptions,
  toName,
  type Attempt,
  type AttemptSummary,
  type BranchInfo,
  type BranchName,
  type BranchRules,
  type Difference,
  type Disposition,
  type FeedItem,
  type Head,
  type Json,
  type LogEntry,
  type NameInput,
  type Outcome,
  type StoredRecord,
} from '#protocol';
import { BranchAudit } from './audit.js';
import type { Channel } from './channel.js';
import type { AnyValue } from './draft.js';
import { followFeed, type BranchFeedOptions } from './feed.js';
import { Listing, listing, paged } from './pages.js';
import type { Session } from './session.js';

export interface ReadOptions {
  /** The `seq` of an earlier head. */
  at?: number;
}

export interface PageOptions {
  /** The last path seen. */
  after?: NameInput;
  limit?: number;
}

export interface LogOptions {
  /** Only commits that changed a record at or under this path. */
  path?: NameInput;
  author?: string;
  /** Only commits with a lower `seq`. */
  before?: number;
  limit?: number;
}

const afterOf = ({ after }: PageOptions): string | undefined =>
  after === undefined ? undefined : toName('path', after);

/** All that can be asked of a branch. Each read shows only what the key may read. */
export class BranchReader {
  readonly name: BranchName;
  /** Checkpoints, proofs and exports. */
  readonly audit: BranchAudit;
  /** @internal */
  protected readonly session: Session;

  /** @internal */
  constructor(
    /** @internal */
    protected readonly channel: Channel,
  ) {
    this.name = channel.branch;
    this.audit = new BranchAudit(channel);
    this.session = channel.session;
  }

  show(): Promise<BranchInfo> {
    return this.channel.info();
  }

  async head(options: ReadOptions = {}): Promise<Head> {
    checkOptions('head', options, ['at']);
    const { at } = options;
    return at === undefined ? (await this.show()).head : this.session.read('head', { branch: this.name, at });
  }

  /** `undefined` if there is no such record. */
  async get<T = AnyValue>(path: NameInput, options: ReadOptions = {}): Promise<T | undefined> {
    checkOptions('get', options, ['at']);
    const { at } = options;
    const query = { branch: this.name, path: toName('path', path), at };
    return (await this.served(at, () => this.session.read('record', query))).value as T | undefined;
  }

  /** The records under a prefix, in path order, all at one head. */
  list(prefix: NameInput = '', options: ReadOptions & PageOptions = {}): Listing<StoredRecord> {
    checkOptions('list', options, ['at', 'after', 'limit']);
    const query = { branch: this.name, prefix: toName('prefix', prefix) };
    return new Listing(() => {
      let { at } = options;
      return paged(options.limit, afterOf(options), async (after, limit) => {
        const page = await this.served(at, () =>
          this.session.read('records', { ...query, at, after, limit }),
        );
        at = page.head.seq;
        return [page.records, page.next];
      });
    });
  }

  /** The records under a prefix, as an object from path to value. */
  async getAll<T = AnyValue>(prefix: NameInput = '', options: ReadOptions = {}): Promise<Record<string, T>> {
    checkOptions('getAll', options, ['at']);
    return Object.fromEntries(
      (await this.list(prefix, options)).map(({ path, value }) => [path, value as T]),
    );
  }

  /** The records that hold every word of `text`. */
  search(text: string, options: PageOptions & { path?: NameInput } = {}): Listing<StoredRecord> {
    checkOptions('search', options, ['path', 'after', 'limit']);
    const query = { branch: this.name, text, prefix: toName('prefix', options.path ?? '') };
    return listing(options.limit, afterOf(options), async (after, limit) => {
      const { records, next } = await this.served(undefined, () =>
        this.session.read('search', { ...query, after, limit }),
      );
      return [records, next];
    });
  }

  /** The records that differ between the heads with these `seq`s. */
  diff(from: number, to: number, options: PageOptions & { path?: NameInput } = {}): Listing<Difference> {
    checkOptions('diff', options, ['path', 'after', 'limit']);
    const query = { branch: this.name, from, to, prefix: toName('prefix', options.path ?? '') };
    return listing(options.limit, afterOf(options), async (after, limit) => {
      const { changes, next } = await this.session.read('diff', { ...query, after, limit });
      return [changes, next];
    });
  }

  /** Commits, newest first. */
  log(options: LogOptions = {}): Listing<LogEntry> {
    checkOptions('log', options, ['path', 'author', 'before', 'limit']);
    const query = {
      branch: this.name,
      prefix: toName('prefix', options.path ?? ''),
      author: this.keyOf(options.author),
    };
    return listing(options.limit, options.before, async (before, limit) => {
      const { commits, next } = await this.served(undefined, () =>
        this.session.read('log', { ...query, before, limit }),
      );
      return [commits, next];
    });
  }

  /** Every decided proposal, whatever its disposition, newest first. `before` is a `revision`. */
  attempts(
    options: { disposition?: Disposition; principal?: string; before?: number; limit?: number } = {},
  ): Listing<AttemptSummary> {
    checkOptions('attempts', options, ['disposition', 'principal', 'before', 'limit']);
    const query = {
      branch: this.name,
      disposition: options.disposition,
      principal: this.keyOf(options.principal),
    };
    return listing(options.limit, options.before, async (before, limit) => {
      const { attempts, next } = await this.session.read('attempts', { ...query, before, limit });
      return [attempts, next];
    });
  }

  /** Commits, outcomes and effects as CloudEvents, oldest first and then as they happen. */
  feed(options: BranchFeedOptions = {}): AsyncGenerator<FeedItem, void> {
    checkOptions('feed', options, ['after', 'since', 'signal']);
    return followFeed(this.session, this.name, options);
  }

  /** By a proposal's id. An effect's id gives the Commit that accepted it. */
  outcome(id: string): Promise<Outcome> {
    return this.session.outcome(this.name, id);
  }

  /** One attempt with its evidence and changes. `offset` and `limit` page through the changes. */
  async attempt(id: string, options: { offset?: number; limit?: number } = {}): Promise<Attempt> {
    checkOptions('attempt', options, ['offset', 'limit']);
    const asked = { branch: this.name, id };
    const attempt = await this.session.read('attempt', { ...asked, ...options });
    await this.session.check(attempt.outcome, asked);
    return attempt;
  }

  /** Grants, policy, delegates and revoked keys. */
  rules(): Promise<BranchRules> {
    return this.session.read('rules', { branch: this.name });
  }

  async schemas(options: ReadOptions = {}): Promise<{ component: string; schema: Json; digest: string }[]> {
    checkOptions('schemas', options, ['at']);
    return this.session.read('schemas', { branch: this.name, at: options.at });
  }

  dependencies(): Promise<{ name: string; version: number }[]> {
    return this.session.read('dependencies', { branch: this.name });
  }

  private keyOf(name: string | undefined): string | undefined {
    return name === undefined ? undefined : this.session.identity.principal(name);
  }

  private served<T extends { head: Head }>(at: number | undefined, read: () => Promise<T>): Promise<T> {
    return at === undefined ? this.session.readAtHead(this.name, read) : read();
  }
}
