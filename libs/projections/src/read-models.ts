import type { EventLog } from '#log';
import type { AttemptSummary, BranchName, BranchSummary, Head, HeldAttempt, LogEntry } from '#protocol';
import { Projector } from './engine/projector.js';
import { asKernelError } from './log-reading.js';
import { findEffect, type AcceptedEffect } from './models/effects.js';
import { listBranches, type BranchesQuery } from './models/heads.js';
import { findCommit, listCommits, type LogQuery } from './models/lineage.js';
import { findRevision, listAttempts, type AttemptsQuery } from './models/outcomes.js';
import { listHeld, type QuarantineQuery } from './models/quarantine.js';
import { searchRecords, type SearchQuery, type SearchResult } from './models/records.js';
import { openStore } from './store/open.js';
import { keepRunning, scoped, systemTiming, type Timing } from './timing.js';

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
  /** Newest first. Unless a prefix is empty, only commits that changed a path under one, and only those paths. */
  log(query: LogQuery): Promise<LogEntry[]>;
  /** Newest first. */
  attempts(query: AttemptsQuery): Promise<AttemptSummary[]>;
  /** Where a proposal id was decided. */
  revisionOf(branch: BranchName, id: string): Promise<number | undefined>;
  commitAt(branch: BranchName, seq: number): Promise<{ head: Head; revision: number } | undefined>;
  /** In path order, the records whose path, keys and values hold every word of the text. */
  search(query: SearchQuery): Promise<SearchResult>;
  effect(branch: BranchName, id: string): Promise<AcceptedEffect | undefined>;
  /** The attempts that wait for review, oldest first. */
  quarantine(query: QuarantineQuery): Promise<HeldAttempt[]>;
  /** The log stays open. */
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
  const closing = new AbortController();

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
    log: (query) => projector.read('lineage', query.branch, (place) => listCommits(place, query)),
    attempts: (query) => projector.read('outcomes', query.branch, (place) => listAttempts(place, query)),
    revisionOf: (branch, id) =>
      projector.read('outcomes', branch, (place) => findRevision(place, branch, id)),
    commitAt: (branch, seq) => projector.read('lineage', branch, (place) => findCommit(place, branch, seq)),
    search: (query) => projector.read('records', query.branch, (place) => searchRecords(place, query)),
    effect: (branch, id) => projector.read('effects', branch, (place) => findEffect(place, branch, id)),
    quarantine: (query) => projector.read('quarantine', query.branch, (place) => listHeld(place, query)),
    close() {
      closing.abort();
      return store.close();
    },
  };
}
