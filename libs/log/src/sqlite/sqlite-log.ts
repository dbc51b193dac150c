import { resolve } from 'node:path';
import Sqlite, { type Database } from 'better-sqlite3';
import { type AppendResult, checkedAppend, checkInteger, checkRead, checkStream } from '../arguments.js';
import { closedError, LogSetupError } from '../errors.js';
import { FeedPoller } from '../feed-poller.js';
import { GroupCommit } from '../group-commit.js';
import type { EventLog, FeedEvent, NewEvent, Position, StoredEvent } from '../port.js';
import { EventsTable } from './events-table.js';
import { whenFree } from './faults.js';
import { createPrivateFile } from './files.js';
import { prepareDatabase } from './schema.js';

const IN_MEMORY = ':memory:';

export async function openSqliteLog(location: string, deadlineMs: number): Promise<EventLog> {
  if (location === '') throw new LogSetupError('The log URL names no file. Write it as sqlite:PATH.');
  const path = location === IN_MEMORY ? location : resolve(location);
  const db = await whenFree(path, deadlineMs, () => {
    if (path !== IN_MEMORY) createPrivateFile(path);
    return new Sqlite(path, { timeout: 0 });
  });
  try {
    return await whenFree(path, deadlineMs, () => {
      prepareDatabase(db);
      return new SqliteLog(db, deadlineMs);
    });
  } catch (error) {
    db.close();
    throw error;
  }
}

export class SqliteLog implements EventLog {
  private readonly table: EventsTable;
  private readonly poller = new FeedPoller(() => this.run(() => this.table.lastRow()));
  private readonly groups = new GroupCommit(async (appends) => {
    const stands = await this.run(() => this.table.commit(appends));
    if (stands.includes(true)) this.poller.wakeAll();
    return stands;
  });

  constructor(
    private readonly db: Database,
    private readonly deadlineMs: number,
  ) {
    this.table = new EventsTable(db);
  }

  async append(stream: string, revision: number, events: readonly NewEvent[]): Promise<AppendResult> {
    return this.groups.add(checkedAppend(stream, revision, events));
  }

  async read(stream: string, from: number, limit: number): Promise<StoredEvent[]> {
    checkRead(stream, from, limit);
    return this.run(() => this.table.read(stream, from, limit));
  }

  async length(stream: string): Promise<number> {
    checkStream(stream);
    return this.run(() => this.table.length(stream));
  }

  async readAll(after: Position | undefined, limit: number): Promise<FeedEvent[]> {
    checkInteger('limit', limit, 1);
    return this.run(() => this.table.readAll(after, limit));
  }

  waitForEvents(after: Position | undefined, signal: AbortSignal): Promise<void> {
    return this.poller.wait(after, signal);
  }

  async close(): Promise<void> {
    await this.groups.close();
    this.poller.close();
    this.db.close();
  }

  private run<T>(step: () => T): Promise<T> {
    return whenFree(this.db.name, this.deadlineMs, () => {
      if (!this.db.open) throw closedError();
      return step();
    });
  }
}
