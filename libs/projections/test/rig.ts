import { expect, onTestFinished } from 'vitest';
import { branchStream } from '#kernel';
import { LogUnavailableError, openLog, type EventLog, type StoredEvent } from '#log';
import { openReadModels, type ReadModels, type Timing } from '#projections';
import type { Authority } from '#protocol';
import { eventually } from '../../../test/support/assertions.js';
import { alice, START, World } from '../../kernel/test/world.js';

/** What a suite needs of the database under test. */
export interface Backend {
  /** The URL of an empty database. */
  create(): Promise<string>;
  /** Runs SQL on the read models' tables, behind their back. */
  sql(url: string, text: string): Promise<unknown>;
  /** Deletes the read models as an operator would, with none open. */
  remove(url: string): Promise<void>;
}

const GENESIS: Authority = {
  grants: [
    { principal: 'admin', actions: ['*'], prefix: '' },
    { principal: 'writer', actions: ['read', 'write', 'effect:*', 'transition:*'], prefix: '' },
  ],
  policy: {
    rules: [
      { name: 'refuse', when: "effects.exists(e, e.connector == 'refused')", decision: 'Reject' },
      { name: 'hold', when: "effects.exists(e, e.connector == 'held')", decision: 'Quarantine' },
    ],
  },
};

/** A double for the clock. It moves only when told; the loops' short rests pass by themselves. */
class ManualClock implements Timing {
  private time = START;
  private readonly sleepers = new Map<() => void, number>();

  now = () => this.time;

  sleep = (ms: number, signal: AbortSignal) =>
    new Promise<void>((resolve) => {
      if (signal.aborted) return resolve();
      if (ms <= 50) return void setTimeout(resolve, 1);
      const wake = () => {
        this.sleepers.delete(wake);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      this.sleepers.set(wake, this.time + ms);
      signal.addEventListener('abort', wake);
    });

  advance(ms: number) {
    this.time += ms;
    for (const [wake, at] of this.sleepers) if (at <= this.time) wake();
  }

  /** Moves on in steps until the assertion holds. */
  until(stepMs: number, assertion: () => unknown) {
    return eventually(async () => {
      try {
        await assertion();
      } catch (error) {
        this.advance(stepMs);
        throw error;
      }
    });
  }
}

/** The limit only ends a hang. */
/** A double in front of a real log, which adds outages and damage. */
class FaultyLog implements EventLog {
  down = false;
  feedReads = 0;
  /** Runs before each read of the feed. */
  onFeedRead: () => unknown = () => undefined;
  readonly damaged = new Set<string>();
  readonly lost = new Set<string>();

  constructor(public inner: EventLog) {}

  damage(branch: string, revision: number) {
    this.damaged.add(`${branchStream(branch)}/${revision}`);
  }

  lose(branch: string, revision: number) {
    this.lost.add(`${branchStream(branch)}/${revision}`);
  }

  private isKept = ({ stream, revision }: StoredEvent) => !this.lost.has(`${stream}/${revision}`);

  private up() {
    if (this.down) throw new LogUnavailableError('The log is down.');
    return this.inner;
  }

  private served = <E extends StoredEvent>(event: E): E =>
    this.damaged.has(`${event.stream}/${event.revision}`)
      ? { ...event, data: event.data.subarray(0, -1) }
      : event;

  append: EventLog['append'] = async (...args) => this.up().append(...args);
  length: EventLog['length'] = async (stream) => this.up().length(stream);
  read: EventLog['read'] = async (...args) =>
    (await this.up().read(...args)).filter(this.isKept).map(this.served);
  readAll: EventLog['readAll'] = async (...args) => {
    this.feedReads += 1;
    await this.onFeedRead();
    return (await this.up().readAll(...args)).filter(this.isKept).map(this.served);
  };
  waitForEvents: EventLog['waitForEvents'] = (...args) => this.inner.waitForEvents(...args);
  close = () => this.inner.close();
}

export async function memoryLog(deployment = 'test') {
  const log = await openLog('sqlite::memory:');
  onTestFinished(() => log.close());
  await log.append('ck.meta', 0, [{ type: 'Deployment', data: Buffer.from(JSON.stringify({ deployment })) }]);
  return log;
}

/** The real kernel, whose events go to a real SQLite log. */
export class Rig {
  readonly world = new World();
  readonly clock = new ManualClock();
  readonly errors: unknown[] = [];
  models!: ReadModels;

  private constructor(
    readonly log: FaultyLog,
    readonly url: string,
  ) {}

  static async on(backend?: Backend) {
    const rig = new Rig(new FaultyLog(await memoryLog()), (await backend?.create()) ?? 'sqlite::memory:');
    rig.models = await rig.open();
    return rig;
  }

  /** As another process would. */
  async open(log: EventLog = this.log, url = this.url) {
    const models = await openReadModels(url, log, this.clock);
    onTestFinished(() => models.close());
    return models;
  }

  create(name = 'ada/main') {
    return this.world.create({ name, writer: alice, genesis: GENESIS });
  }

  /** Appends what the kernel has decided since the last time. */
  async flush(log: EventLog = this.log.inner) {
    for (const { name, stored } of this.world.branches.values()) {
      const stream = branchStream(name);
      for (let next = await log.length(stream); next < stored.length; next++) {
        expect(await log.append(stream, next, [stored[next]!])).toBe('appended');
      }
    }
  }

  async project() {
    await this.flush();
    await this.models.catchUp();
    return this.models;
  }

  /** Starts a loop, and gives the function that stops it. */
  run(loop: (signal: AbortSignal, onError: (error: unknown) => void) => Promise<void>) {
    const controller = new AbortController();
    const running = loop(controller.signal, (error) => this.errors.push(error));
    const stop = () => {
      controller.abort();
      return running;
    };
    onTestFinished(stop);
    return stop;
  }
}
