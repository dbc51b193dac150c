import { LRUCache } from 'lru-cache';
import {
  hasCode,
  KernelError,
  checkOptions,
  toName,
  type BranchSummary,
  type Did,
  type NameInput,
  type FeedItem,
  type Outcome,
  type ProjectionName,
  type ReplayResult,
  type Status,
  type Trust,
} from '#protocol';
import { Branch, CHANGE_FIELDS } from './branch.js';
import type { ChangeInput } from './change.js';
import { Channel } from './channel.js';
import { followFeed, type FeedOptions } from './feed.js';
import { Outbox } from './outbox.js';
import { listing, type Listing } from './pages.js';
import { ABSENT } from './proposer.js';
import { replay, type ReplayOptions } from './replay.js';
import { Session } from './session.js';
import { Subject } from './subject.js';
import type { Identity, Transport } from './transport.js';

/** Beyond this, a branch that has not been used for longest opens a new allocation when it is next written. */
const REMEMBERED_BRANCHES = 20_000;

export interface CreateBranchOptions extends ChangeInput {
  /** A key's name or `did:key`. The default is the creator. */
  writer?: string;
  /** The branch to fork. Its records and schemas are copied, and its grants and policy are not. */
  from?: NameInput;
  /** The `seq` of the head to fork. The default is the latest. */
  at?: number;
}

/** One key's way to a kernel, embedded or remote. `open` and `connect` make it. */
export class Client {
  /** The `did:key` that this client acts with. */
  readonly key: Did;
  readonly outbox: Outbox;
  /** @internal */
  readonly session: Session;
  readonly #channels = new LRUCache<string, Channel>({
    maxSize: REMEMBERED_BRANCHES,
    sizeCalculation: () => 1,
  });

  /** @internal */
  constructor(identity: Identity, transport: Transport, patienceMs?: number) {
    this.session = new Session(identity, transport, patienceMs);
    this.key = identity.signer.key;
    this.outbox = new Outbox(this.session);
  }

  /** The keys that receipts are checked against. */
  get trust(): Trust {
    return this.session.trust;
  }

  /** A handle, made without a request. */
  branch(name: NameInput): Branch {
    return new Branch(this.#channel(name));
  }

  subject(name: NameInput): Subject {
    return new Subject(this.session, toName('subject', name));
  }

  /** Throws `AlreadyExists` if the branch does. Of two that race, one commits and the other may get a Reject. */
  async createBranch(name: NameInput, options: CreateBranchOptions = {}): Promise<Outcome> {
    checkOptions('createBranch', options, ['writer', 'from', 'at', ...CHANGE_FIELDS]);
    const { branch, proposer } = this.#channel(name);
    const { from, at, operations, schemas, authority, requirements, note } = options;
    const writer = options.writer === undefined ? this.key : this.session.identity.principal(options.writer);
    const origin = from === undefined ? undefined : this.branch(from);
    const source = origin && { branch: origin.name, head: await origin.head({ at }) };
    const { digest: context } = await this.session.command(
      { type: 'OpenCreation', branch },
      'CreationOpened',
    );
    const change = { operations, schemas, authority, requirements, note };
    return proposer.propose(ABSENT, {
      ...change,
      kind: 'BranchCreate',
      reference: { context, writer, source },
    });
  }

  /** The branch, which is first created if there is none. Any number of processes may ask at once. */
  async ensureBranch(name: NameInput, options: CreateBranchOptions = {}): Promise<Branch> {
    const branch = this.branch(name);
    const exists = (): Promise<boolean> =>
      branch.show().then(Boolean, (error: unknown) => {
        // Only an admin is told that a branch does not exist.
        if (hasCode(error, 'NotFound', 'Forbidden')) return false;
        throw error;
      });
    if (await exists()) return branch;
    const outcome = await this.createBranch(name, options).catch((error: unknown) => {
      if (!hasCode(error, 'AlreadyExists')) throw error;
    });
    if (!outcome || outcome.disposition === 'Commit' || (await exists())) return branch;
    throw new KernelError(
      'Forbidden',
      `Cannot create ${JSON.stringify(branch.name)} (${outcome.reason}, ${outcome.id}). ${outcome.detail}`,
    );
  }

  /** The branches that this key may see, by name. */
  branches(
    options: { subject?: NameInput; search?: string; after?: string; limit?: number } = {},
  ): Listing<BranchSummary> {
    checkOptions('branches', options, ['subject', 'search', 'after', 'limit']);
    const subject = options.subject === undefined ? undefined : toName('subject', options.subject);
    return listing(options.limit, options.after, async (after, limit) => {
      const { branches, next } = await this.session.read('branches', {
        subject,
        search: options.search,
        after,
        limit,
      });
      return [branches, next];
    });
  }

  /** Every subject by name, with or without a branch. It takes the admin key. */
  subjects(options: { after?: string; limit?: number } = {}): Listing<{ subject: string }> {
    checkOptions('subjects', options, ['after', 'limit']);
    return listing(options.limit, options.after, async (after, limit) => {
      const { subjects, next } = await this.session.read('subjects', { after, limit });
      return [subjects, next];
    });
  }

  /** Sends an envelope from `branch.sign`. Sending it again gives the same outcome and does nothing more. */
  submit(envelope: string): Promise<Outcome> {
    return this.session.submit(envelope.trim());
  }

  /** Every branch's commits, outcomes and effects, as they happen. It takes the admin key. */
  feed(options: FeedOptions = {}): AsyncGenerator<FeedItem, void> {
    checkOptions('feed', options, ['after', 'signal']);
    return followFeed(this.session, undefined, options);
  }

  /** Rebuilds projections from the log, all by default, while reads go on. It takes the admin key. */
  async replay(
    projections: readonly ProjectionName[] = [],
    options: ReplayOptions = {},
  ): Promise<ReplayResult> {
    checkOptions('replay', options, ['check', 'onProgress', 'signal']);
    return replay(this.session, projections, options);
  }

  /** The lag of each projection, and the size of the outbox. It takes the admin key. */
  status(): Promise<Status> {
    return this.session.read('status', {});
  }

  async close(): Promise<void> {
    this.session.closing.abort();
    await this.session.heads.flush();
    return this.session.transport.close();
  }

  #channel(input: NameInput): Channel {
    const name = toName('branch', input);
    let channel = this.#channels.get(name);
    if (!channel) this.#channels.set(name, (channel = new Channel(this.session, name)));
    return channel;
  }
}
