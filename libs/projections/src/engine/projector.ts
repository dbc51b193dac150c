import { setImmediate as letOthersRun } from 'node:timers/promises';
import { branchStream } from '#kernel';
import type { EventLog, FeedEvent, Position } from '#log';
import { KernelError, type BranchName, type ProjectionName } from '#protocol';
import { damagedBranch, FeedLoader, reachesEnd, readPage, rethrow } from '../log-reading.js';
import { PROJECTIONS } from '../models/all.js';
import { MissingTable, type Store } from '../store/port.js';
import type { Place } from '../store/table.js';
import { decodePage, withoutStreams } from './batch.js';
import {
  addStops,
  isSetUp,
  liveBuild,
  placeOf,
  readBuilds,
  readStops,
  startAfresh,
  updateBuilds,
  type Build,
  type Stop,
} from './catalog.js';

const BATCH_EVENTS = 2000;
const REPAIRS = 3;

/** A place in the log, and how many events lead up to it. */
export interface Checkpoint {
  readonly position: Position | undefined;
  readonly events: number;
}

export type Choice = (all: readonly Build[]) => Build[];

const following: Choice = (all) => all.filter(({ state }) => state !== 'building');

const stands = (build: Build, all: readonly Build[]): boolean =>
  all.some(
    ({ generation, name, position }) =>
      generation === build.generation && name === build.name && position === build.position,
  );

/** Moves builds along the log. Any number may run: a batch is written only from the checkpoint it was read at. */
export class Projector {
  private running: Promise<unknown> = Promise.resolve();
  private queued: Promise<Checkpoint> | undefined;
  private readonly loader: FeedLoader;

  constructor(
    readonly store: Store,
    readonly log: EventLog,
  ) {
    this.loader = new FeedLoader(log);
  }

  async open(): Promise<void> {
    await this.setUp();
    await this.requireOwnLog(await this.store.read(readBuilds));
  }

  /** A run that has begun may have read the log too early for this caller, so callers share the next one. */
  catchUp(): Promise<Checkpoint> {
    if (this.queued) return this.queued;
    const run = this.running.then(() => {
      this.queued = undefined;
      return this.repairing(() => this.advanceToEnd(following)).catch(rethrow);
    });
    this.running = run.catch(() => undefined);
    return (this.queued = run);
  }

  /** Reads one live projection in one snapshot. If `branch` is stopped, it throws instead. */
  async read<T>(
    name: ProjectionName,
    branch: BranchName | undefined,
    query: (place: Place) => Promise<T>,
  ): Promise<T> {
    const attempt = (): Promise<T> =>
      this.store.read(async (transaction) => {
        const build = liveBuild(await readBuilds(transaction), name);
        if (branch !== undefined) {
          const [stop] = await readStops(transaction, {
            generation: build.generation,
            stream: branchStream(branch),
          });
          if (stop) throw damagedBranch(stop.stream, stop.revision);
        }
        return query(placeOf(transaction, build));
      });
    return this.repairing(attempt, () => this.catchUp());
  }

  /** Takes the chosen builds past every event that was acknowledged before the call. */
  async advanceToEnd(choose: Choice, onBatch?: (events: number) => void): Promise<Checkpoint> {
    let end = Infinity;
    for (;;) {
      const { all, stops } = await this.store.read(async (transaction) => ({
        all: await readBuilds(transaction),
        stops: await readStops(transaction),
      }));
      const chosen = choose(all).sort((a, b) => a.events - b.events);
      const [last] = chosen;
      if (!last) throw new Error('There is no build to advance.');
      const from = { position: last.position ?? undefined, events: last.events };
      if (from.events >= end) return from;
      // Those furthest behind go first, and only as far as the next, so that all come to share each batch.
      const group = chosen.filter(({ events }) => events === from.events);
      const limit = Math.min(BATCH_EVENTS, (chosen[group.length]?.events ?? Infinity) - from.events);
      const page = await readPage(this.log, from.position, limit);
      if (!page || (page.length === 0 && group.length < chosen.length)) {
        await this.forgetLostHistory(last, all);
        end = Infinity;
        continue;
      }
      const to = { position: page.at(-1)?.position ?? from.position, events: from.events + page.length };
      if (reachesEnd(page, limit)) end = to.events;
      if (page.length > 0 && !(await this.project(group, stops, page, from, to))) continue;
      onBatch?.(to.events);
      if (to.events >= end) return to;
      // SQLite never waits, so a long rebuild would otherwise keep the process from serving.
      await letOthersRun();
    }
  }

  /** Runs `work` again if its tables were swapped out or deleted meanwhile. */
  async repairing<T>(work: () => Promise<T>, refill?: () => Promise<unknown>): Promise<T> {
    for (let repairs = 0; ; repairs++) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof MissingTable)) throw error;
        if (repairs === REPAIRS) {
          throw new KernelError(
            'Unavailable',
            `${this.store.name} are being replaced (${error.message}). Try again.`,
          );
        }
      }
      await this.setUp();
      await refill?.();
    }
  }

  private async project(
    group: Build[],
    stops: Stop[],
    page: FeedEvent[],
    from: Checkpoint,
    to: Checkpoint,
  ): Promise<boolean> {
    const decoded = await decodePage(this.loader, page, from.events);
    const plans = group.map((build) => {
      const { generation } = build;
      const stopped = stops.filter((stop) => stop.generation === generation).map(({ stream }) => stream);
      const batch = withoutStreams(decoded, stopped);
      const found = [...batch.damaged].map(([stream, revision]) => ({ generation, stream, revision }));
      return { build, found, write: PROJECTIONS[build.name].plan(batch) };
    });
    return this.store.write(async (transaction) => {
      const all = await readBuilds(transaction);
      if (!group.every((build) => stands(build, all))) return false;
      for (const { build, found, write } of plans) {
        await write(placeOf(transaction, build));
        await addStops(transaction, found);
      }
      await updateBuilds(transaction, group, from.events === 0 ? { ...to, origin: page[0]?.id } : to);
      return true;
    });
  }

  private async setUp(): Promise<void> {
    const ready = await this.store.read(isSetUp);
    if (ready) return;
    await this.store.create(async (transaction) => {
      if (!(await isSetUp(transaction))) await startAfresh(transaction);
    });
  }

  /** Rebuilding would take the read models away from the deployment that they serve, so it is refused. */
  private async requireOwnLog(all: readonly Build[]): Promise<void> {
    const origin = all.find((build) => build.origin !== null)?.origin;
    if (origin === undefined || origin === (await this.log.readAll(undefined, 1))[0]?.id) return;
    throw new KernelError(
      'WrongDeployment',
      `${this.store.name} were built from another log. Give this log read models of its own, or ${this.store.removal}.`,
    );
  }

  /** The log was restored from a backup, so the rows may tell of events that it no longer holds. */
  private async forgetLostHistory(lost: Build, all: readonly Build[]): Promise<void> {
    await this.requireOwnLog(all);
    await this.store.write(async (transaction) => {
      if (stands(lost, await readBuilds(transaction))) await startAfresh(transaction);
    });
  }
}
