import { type AppendResult, checkedAppend, checkInteger, checkRead, checkStream } from '../arguments.js';
import type { EventLog, FeedEvent, NewEvent, Position, StoredEvent } from '../port.js';
import { AllFeed } from './all-feed.js';
import { attemptAppend } from './append.js';
import { Connection } from './connection.js';
import { prepareFormat } from './format.js';
import { readEvents, readLength } from './reads.js';
import { parseSettings } from './settings.js';

export async function openEventStoreLog(url: string, deadlineMs: number): Promise<EventLog> {
  const settings = parseSettings(url);
  const connection = new Connection(settings, deadlineMs);
  try {
    await prepareFormat(connection, settings.name);
  } catch (error) {
    await connection.close();
    throw error;
  }
  return new EventStoreLog(connection);
}

class EventStoreLog implements EventLog {
  private readonly feed: AllFeed;

  constructor(private readonly connection: Connection) {
    this.feed = new AllFeed(connection);
  }

  async append(stream: string, revision: number, events: readonly NewEvent[]): Promise<AppendResult> {
    const append = checkedAppend(stream, revision, events);
    return this.connection.call((attempt) => attemptAppend(attempt, append));
  }

  async read(stream: string, from: number, limit: number): Promise<StoredEvent[]> {
    checkRead(stream, from, limit);
    return this.connection.call((attempt) => readEvents(attempt, stream, from, limit));
  }

  async length(stream: string): Promise<number> {
    checkStream(stream);
    return this.connection.call((attempt) => readLength(attempt, stream));
  }

  async readAll(after: Position | undefined, limit: number): Promise<FeedEvent[]> {
    checkInteger('limit', limit, 1);
    return this.feed.read(after, limit);
  }

  waitForEvents(after: Position | undefined, signal: AbortSignal): Promise<void> {
    return this.feed.wait(after, signal);
  }

  close(): Promise<void> {
    this.feed.close();
    return this.connection.close();
  }
}
