import { isBranchStream } from '#kernel';
import { holdsEvent, type EventLog, type FeedEvent, type Position } from '#log';
import { labelSchema, parseOrThrow, randomNonce } from '#protocol';
import { asKernelError, damagedBranch, FeedLoader, loadEvent, readPage } from '../log-reading.js';
import { keepRunning, scoped, systemTiming, type Timing } from '../timing.js';
import { cloudEventsOf } from './cloud-events.js';
import { readProgress, writeProgress, type Progress, type Stop } from './progress.js';
import { KIND_OF, toMessage, type Message, type MessageKind, type Send } from './send.js';

const PAGE_EVENTS = 500;
const LEASE_MS = 15_000;
/** Progress is written at most this often. A crash repeats what was sent since. */
const SAVE_MS = 1000;
/** A standby looks this often for a lease that was given up early. */
const STANDBY_MS = 1000;

export interface PublisherOptions {
  readonly log: EventLog;
  readonly send: Send;
  /** Publishers of one name share their progress. A new name starts at the beginning. The default is `kafka`. */
  readonly name?: string;
  /** A commit or effect with more content than this goes by reference. */
  readonly contentBytes?: number;
  readonly timing?: Timing;
  /** Unique to this run. The default is random. */
  readonly id?: string;
}

/** A page's messages, less the kinds that were sent already. */
interface Outgoing {
  readonly messages: Map<MessageKind, Message[]>;
  readonly position: Position | undefined;
  readonly stopped: readonly Stop[];
}

/**
 * Sends every commit, outcome and effect at least once, until abort. The lease only saves work: each publisher
 * sends without gaps from a position that was reached, so first arrivals are in order even if two overlap.
 */
export async function runPublisher(
  options: PublisherOptions,
  signal: AbortSignal,
  onError: (error: unknown) => void,
): Promise<void> {
  const report = (error: unknown): void => onError(asKernelError(error));
  const publisher = new Publisher(options, report);
  await keepRunning(publisher.timing, signal, report, () => publisher.round(signal));
  await publisher.release().catch(report);
}

class Publisher {
  readonly timing: Timing;
  private readonly stream: string;
  private readonly id: string;
  private readonly loader: FeedLoader;
  /** The length of the progress stream, or `undefined` if it must be read again. */
  private length: number | undefined;
  private leasedUntil = 0;
  private position: Position | undefined;
  private stopped: readonly Stop[] = [];
  private unsaved = false;
  private outgoing: Outgoing | undefined;

  constructor(
    private readonly options: PublisherOptions,
    private readonly onError: (error: unknown) => void,
  ) {
    this.timing = options.timing ?? systemTiming;
    this.id = options.id ?? randomNonce();
    this.loader = new FeedLoader(options.log);
    this.stream = `ck.publisher.${parseOrThrow(labelSchema, options.name ?? 'kafka', "The publisher's name")}`;
  }

  async round(signal: AbortSignal): Promise<void> {
    const { log } = this.options;
    if (this.length === undefined) return this.resume(signal);
    const untilSave = this.leasedUntil - LEASE_MS + SAVE_MS - this.timing.now();
    if (this.unsaved && untilSave <= 0) return this.save(this.timing.now() + LEASE_MS);
    if (this.outgoing) return this.deliver(this.outgoing);
    const page = await readPage(log, this.position, PAGE_EVENTS);
    // A history that was copied to another store has other positions. Ids are stable, so it is sent again.
    if (!page) {
      this.position = undefined;
      this.stopped = [];
    } else if (page.length > 0) this.outgoing = await this.prepare(page);
    else {
      await scoped([signal], (waiting) => {
        const events = log.waitForEvents(this.position, waiting);
        return this.unsaved ? Promise.race([events, this.timing.sleep(untilSave, waiting)]) : events;
      });
    }
  }

  async release(): Promise<void> {
    if (this.unsaved || this.leasedUntil > this.timing.now()) await this.save(0);
  }

  private async resume(signal: AbortSignal): Promise<void> {
    const { length, progress } = await readProgress(this.options.log, this.stream);
    const left = progress.holder === this.id ? 0 : progress.until - this.timing.now();
    // No sound clock gives a lease this long, and waiting it out could take years.
    if (left > 0 && left < 2 * LEASE_MS) return this.timing.sleep(Math.min(left, STANDBY_MS), signal);
    const { position, stopped } = await this.beforeRepairs(progress);
    this.length = length;
    this.position = position;
    this.stopped = stopped;
  }

  /** Goes back to the first stop whose event is whole again. Any later one is met anew. */
  private async beforeRepairs(progress: Progress): Promise<Pick<Progress, 'position' | 'stopped'>> {
    const { log } = this.options;
    for (const [index, { stream, revision, after }] of progress.stopped.entries()) {
      const [stored] = (await holdsEvent(log, stream, revision)) ? await log.read(stream, revision, 1) : [];
      if (!stored || !(await loadEvent(log, stored))) continue;
      // A lost event may lie anywhere before the place where it was missed.
      const placed = progress.stopped.slice(index).every((stop) => stop.after !== undefined);
      const kept = progress.stopped.slice(0, index);
      if (placed) return { position: after, stopped: kept };
      // Their places now lie ahead, and going "back" to one would pass over what is still to be sent.
      return { position: undefined, stopped: kept.map((stop) => ({ ...stop, after: undefined })) };
    }
    return progress;
  }

  private async prepare(page: readonly FeedEvent[]): Promise<Outgoing> {
    const messages = new Map<MessageKind, Message[]>();
    const stopped = [...this.stopped];
    for (const stored of page) {
      if (!isBranchStream(stored.stream) || stopped.some(({ stream }) => stream === stored.stream)) continue;
      const event = await this.loader.load(stored);
      if (typeof event === 'number') {
        // A lost event shows only at its successor, so its own place is not known.
        const after = event === stored.revision ? this.position : undefined;
        stopped.push({ stream: stored.stream, revision: event, after });
        this.onError(damagedBranch(stored.stream, event));
        continue;
      }
      for (const each of cloudEventsOf(event, stored.revision, { contentBytes: this.options.contentBytes })) {
        const ofKind = messages.get(KIND_OF[each.type]) ?? [];
        ofKind.push(toMessage(each));
        messages.set(KIND_OF[each.type], ofKind);
      }
    }
    return { messages, stopped, position: page.at(-1)?.position };
  }

  /** A page without messages, such as this publisher's own progress, moves the position and writes only a new stop. */
  private async deliver({ messages, position, stopped }: Outgoing): Promise<void> {
    if (messages.size > 0) {
      const now = this.timing.now();
      if (this.leasedUntil - now < LEASE_MS / 2) await this.save(now + LEASE_MS);
      if (this.length === undefined) return;
      const sends = [...messages].map(async ([kind, batch]) => {
        await this.options.send(kind, batch);
        messages.delete(kind);
      });
      await Promise.allSettled(sends);
      await Promise.all(sends);
      this.unsaved = true;
    }
    if (stopped.length > this.stopped.length) this.unsaved = true;
    this.position = position;
    this.stopped = stopped;
    this.outgoing = undefined;
  }

  private async save(until: number): Promise<void> {
    const { length, position, stopped } = this;
    if (length === undefined) return;
    if (
      await writeProgress(this.options.log, this.stream, length, {
        holder: this.id,
        until,
        position,
        stopped,
      })
    ) {
      this.length = length + 1;
      this.leasedUntil = until;
    } else {
      // A rival wrote, or an append of ours landed after it had thrown.
      this.length = this.outgoing = undefined;
      this.leasedUntil = 0;
    }
    this.unsaved = false;
  }
}
