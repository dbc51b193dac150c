import { LogUnavailableError, type EventLog, type FeedEvent, type NewEvent, type Position } from '#log';
import { checkedAppend, checkInteger, checkRead, checkStream } from '../../../../libs/log/src/arguments.js';
import { FEED_PAGE_BYTES, foreignPositionError, positionOf, rowOf } from '../../../../libs/log/src/feed.js';

/** A double of a log's server. It passes the same contract as the three adapters. */
export class MemoryStore {
  readonly feed: FeedEvent[] = [];
  readonly listeners = new Set<() => void>();
  private readonly streams = new Map<string, FeedEvent[]>();

  /** Without the fence, an append goes to the end whatever revision it names. The checks must notice that. */
  constructor(private readonly fenced = true) {}

  stream(name: string): readonly FeedEvent[] {
    checkStream(name);
    return this.streams.get(name) ?? [];
  }

  append(name: string, expected: number, added: readonly NewEvent[]): 'appended' | 'conflict' {
    const held = this.streams.get(name) ?? [];
    const { revision, events } = checkedAppend(name, this.fenced ? expected : held.length, added);
    if (revision !== held.length)
      return events.every((event) => held[event.revision]?.id === event.id) ? 'appended' : 'conflict';
    for (const event of events) {
      const position = positionOf(this.feed.length + 1, event.id);
      const stored = { ...event, data: new Uint8Array(event.data), position };
      held.push(stored);
      this.feed.push(stored);
    }
    this.streams.set(name, held);
    for (const listener of this.listeners) listener();
    return 'appended';
  }

  page(after: Position | undefined, limit: number): FeedEvent[] {
    checkInteger('limit', limit, 1);
    const row = rowOf(after);
    if (after !== undefined && this.feed[row - 1]?.position !== after) throw foreignPositionError(after);
    let bytes = 0;
    return this.feed.slice(row, row + limit).filter(({ data }) => {
      const fits = bytes < FEED_PAGE_BYTES;
      bytes += data.length;
      return fits;
    });
  }

  /** A connection on which every call is answered at once. */
  connect(): EventLog {
    const waits = new Set<() => void>();
    let closed = false;
    const answer = <T>(work: () => T): Promise<T> =>
      new Promise((resolve) => {
        if (closed) throw new LogUnavailableError('The log is closed.');
        resolve(work());
      });
    return {
      append: (stream, revision, events) => answer(() => this.append(stream, revision, events)),
      read: (stream, from, limit) =>
        answer(() => {
          checkRead(stream, from, limit);
          return this.stream(stream)
            .slice(from, from + limit)
            .map(({ position, ...event }) => event);
        }),
      length: (stream) => answer(() => this.stream(stream).length),
      readAll: (after, limit) => answer(() => this.page(after, limit)),
      waitForEvents: (after, signal) =>
        new Promise((resolve) => {
          if (closed || signal.aborted || this.feed.at(-1)?.position !== after) return resolve();
          const wake = (): void => {
            for (const set of [waits, this.listeners]) set.delete(wake);
            signal.removeEventListener('abort', wake);
            resolve();
          };
          for (const set of [waits, this.listeners]) set.add(wake);
          signal.addEventListener('abort', wake);
        }),
      close: () => {
        closed = true;
        for (const wake of waits) wake();
        return Promise.resolve();
      },
    };
  }
}
