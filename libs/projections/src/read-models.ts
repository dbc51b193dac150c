import type { EventLog } from '#log';
import type {
  ActivityBucket,
  AttemptSummary,
  BranchName,
  BranchSummary,
  FeedItem,
  Head,
  HeldAttempt,
  LogEntry,
  OutboxEntry,
  ReplayResult,
  Review,
  Status,
} from '#protocol';
import { Projector } from './engine/projector.js';
import { replay, type ReplayOptions } from './engine/replay.js';
import { readStatus } from './engine/status.js';
import { asKernelError, rethrow } from './log-reading.js';
import { listActivity } from './models/activity.js';
import { findAccepting } from './models/effects.js';
import { listBranches, type BranchesQuery } from './models/heads.js';
import { findCommit, listCommits, type LogQuery } from './models/lineage.js';
import { listOutbox, type EffectFilter, type OutboxQuery } from './models/outbox.js';
import { findRevision, listAttempts, type AttemptsQuery } from './models/outcomes.js';
import { findReview, listHeld, type QuarantineQuery } from './models/quarantine.js';
import { searchRecords, type SearchQuery, type SearchResult } from './models/records.js';
import { listSubjects, type SubjectsQuery } from './models/subjects.js';
import { Relay, type RelayOptions } from './outbox/relay.js';
import { retryEffects } from './outbox/retry.js';
import { feed, type FeedOptions } from './publish/feed.js';
import { openStore } from './store/open.js';
import { keepRunning, manyListeners, scoped, systemTiming, type Timing } from './timing.js';

/** A follower rests this long between batches, so that steady writes share transactions. */
const FOLLOW_PAUSE_MS = 50;

/** Queries answer from what is projected so far, and check no rights. Call `catchUp` to read your writes. */
export interface ReadModels {
  /** Resolves once every event that was acknowledged before the call is projected. */
  catchUp(): Promise<void>;
  /** Keeps up with the log until abort or `close`, through outages. */
  follow(signal: AbortSignal, onError: (error: unknown) => void): Promise<void>;
  /** By name. */
  branches(query: BranchesQuery): Promise<BranchSummary[]>;
  /** By name, with or without a branch. */
  subjects(query: SubjectsQuery): Promise<string[]>;
  /** Newest first. Unless a prefix is empty, only commits that changed a path under one, and only those paths. */
  log(query: LogQuery): Promise<LogEntry[]>;
  /** Newest first. */
  attempts(query: AttemptsQuery): Promise<AttemptSummary[]>;
  /** Dispositions on all branches, in the `count` buckets up to `until`. */
  activity(until: number, count: number): Promise<ActivityBucket[]>;
  /** Where a proposal id was decided. */
  revisionOf(branch: BranchName, id: string): Promise<number | undefined>;
  commitAt(branch: BranchName, seq: number): Promise<{ head: Head; revision: number } | undefined>;
  /** In path order, the records whose path, keys and values hold every word of the text. */
  search(query: SearchQuery): Promise<SearchResult>;
  /** The id of the proposal whose Commit accepted an effect. */
  acceptedBy(branch: BranchName, id: string): Promise<string | undefined>;
  /** The attempts that wait for review, oldest first. */
  quarantine(query: QuarantineQuery): Promise<HeldAttempt[]>;
  /** How a held attempt's wait ended. */
  reviewOf(branch: BranchName, id: string): Promise<Review | undefined>;
  /** The effects that are not yet delivered, oldest first. */
  outbox(query: OutboxQuery): Promise<OutboxEntry[]>;
  /** Makes the matching parked and failing effects due now. Resolves to how many. */
  retryEffects(filter: EffectFilter): Promise<number>;
  relay(options?: RelayOptions): Relay;
  /** CloudEvents in the log's order, until abort or `close`. */
  feed(options?: FeedOptions): AsyncIterable<FeedItem>;
  /** Rebuilds the named projections, or all if none is named, while reads go on. */
  replay(names: readonly string[], options?: ReplayOptions): Promise<ReplayResult>;
  status(): Promise<Status>;
  /** The log stays open. Stop relays first, so that they can record the deliveries under way. */
  close(): Promise<void>;
}

export async function openReadModels(
  url: string,
  log: EventLog,
  timing: Timing = systemTiming,
): Promise<ReadModels> {
  const store = await openStore(url);
  const projector = new Projector(store, log);
  try {
    await projector.open();
  } catch (error) {
    await store.close();
    throw asKernelError(error);
  }
  const closing = manyListeners(new AbortController());

  const follow = (signal: AbortSignal, onError: (error: unknown) => void): Promise<void> =>
    keepRunning(timing, signal, onError, async () => {
      const { position } = await projector.catchUp();
      await timing.sleep(FOLLOW_PAUSE_MS, signal);
      await log.waitForEvents(position, signal);
    });

  return {
    catchUp: async () => void (await projector.catchUp()),
    follow: (signal, onError) => scoped([signal, closing.signal], (running) => follow(running, onError)),
    branches: (query) => projector.read('heads', undefined, (place) => listBranches(place, query)),
    subjects: (query) => projector.read('heads', undefined, (place) => listSubjects(place, query)),
    log: (query) => projector.read('lineage', query.branch, (place) => listCommits(place, query)),
    attempts: (query) => projector.read('outcomes', query.branch, (place) => listAttempts(place, query)),
    activity: (until, count) =>
      projector.read('outcomes', undefined, (place) => listActivity(place, until, count)),
    revisionOf: (branch, id) =>
      projector.read('outcomes', branch, (place) => findRevision(place, branch, id)),
    commitAt: (branch, seq) => projector.read('lineage', branch, (place) => findCommit(place, branch, seq)),
    search: (query) => projector.read('records', query.branch, (place) => searchRecords(place, query)),
    acceptedBy: (branch, id) =>
      projector.read('effects', branch, (place) => findAccepting(place, branch, id)),
    quarantine: (query) => projector.read('quarantine', query.branch, (place) => listHeld(place, query)),
    reviewOf: (branch, id) => projector.read('quarantine', branch, (place) => findReview(place, branch, id)),
    outbox: (query) => projector.read('outbox', undefined, (place) => listOutbox(place, query)),
    retryEffects: (filter) => retryEffects(projector, filter).catch(rethrow),
    relay: (options = {}) => new Relay(projector, timing, closing.signal, options),
    feed: (options = {}) => feed(projector, timing, closing.signal, options),
    replay: (names, options = {}) =>
      projector.repairing(() => replay(projector, names, options)).catch(rethrow),
    status: () => projector.repairing(() => readStatus(projector, timing)).catch(rethrow),
    close() {
      closing.abort();
      return store.close();
    },
  };
}
