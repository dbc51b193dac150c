export interface NewEvent {
  /** A label for operators' tools, such as `Commit`. The meaning is all in `data`. */
  readonly type: string;
  readonly data: Uint8Array;
}

export interface StoredEvent extends NewEvent {
  readonly stream: string;
  /** Counts from 0 within the stream, without gaps. */
  readonly revision: number;
  /** The id that was stored. It differs from `eventId(stream, revision, data)` only if the event is damaged. */
  readonly id: string;
}

/** A place in the global feed. Only the adapter that gave it can read it. */
export type Position = string;

export interface FeedEvent extends StoredEvent {
  readonly position: Position;
}

/**
 * An append-only log of streams. A stream's name is `ck.` and then `[A-Za-z0-9._-]{1,125}`. Every method ends
 * in bounded time, or throws `LogUnavailableError`. A fault that no retry mends is a `LogSetupError`, and a
 * bad argument is a `RangeError`.
 */
export interface EventLog {
  /**
   * Durably appends all of `events` or none, the first at `revision`, only if the stream holds exactly
   * `revision` events. After a throw the events may still have landed, or land later: read the stream back.
   * If these very bytes already stand at these revisions, nothing is written and the answer is `appended`,
   * whoever wrote them. So an event that claims something for one writer must name that writer.
   */
  append(stream: string, revision: number, events: readonly NewEvent[]): Promise<'appended' | 'conflict'>;
  /** Up to `limit` events from `from` on. It sees every acknowledged append; fewer events mean the end. */
  read(stream: string, from: number, limit: number): Promise<StoredEvent[]>;
  /** How many events the stream holds. */
  length(stream: string): Promise<number>;
  /**
   * The next events of all streams after `after`, at most `limit`, each stream in order and none skipped.
   * It sees every acknowledged append, so an empty page means that the reader has caught up. So does a short
   * page of less than `MAX_APPEND_BYTES`: only size may end a page early, and never below that. A position
   * from another history is a `ForeignPositionError`.
   */
  readAll(after: Position | undefined, limit: number): Promise<FeedEvent[]>;
  /** Resolves when events may follow `after`, or on abort. It may wake early, and it never throws. */
  waitForEvents(after: Position | undefined, signal: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

export interface LogOptions {
  /** How long one call may wait for the store, in milliseconds. The default is 10,000. */
  readonly deadlineMs?: number;
}
