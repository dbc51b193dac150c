import type { Database, Statement, Transaction } from 'better-sqlite3';
import type { Append } from '../arguments.js';
import { plainBytes } from '../bytes.js';
import { uuidBytes, uuidText } from '../event-id.js';
import { FEED_PAGE_BYTES, foreignPositionError, positionOf, rowOf } from '../feed.js';
import type { FeedEvent, Position, StoredEvent } from '../port.js';

interface Row {
  readonly position: number;
  readonly stream: string;
  readonly revision: number;
  readonly id: Buffer;
  readonly type: string;
  readonly data: Buffer;
}

/** The SQL behind the port. Each method is synchronous, and may be run again after SQLITE_BUSY. */
export class EventsTable {
  private readonly insert: Statement<[string, number, Buffer, string, Uint8Array]>;
  private readonly selectLastRevision: Statement<[string], number | null>;
  private readonly selectLastRow: Statement<[], number | null>;
  private readonly selectIdAtRevision: Statement<[string, number], Buffer>;
  private readonly selectIdAtRow: Statement<[number], Buffer>;
  private readonly selectStream: Statement<[string, number, number], Row>;
  private readonly selectFeed: Statement<[number, number], Row>;
  private readonly appendGroup: Transaction<(appends: readonly Append[]) => boolean[]>;

  constructor(db: Database) {
    const value = <Args extends unknown[], Value>(sql: string): Statement<Args, Value> =>
      db.prepare(sql).pluck() as Statement<Args, Value>;
    this.insert = db.prepare('INSERT INTO events (stream, revision, id, type, data) VALUES (?, ?, ?, ?, ?)');
    this.selectLastRevision = value('SELECT max(revision) FROM events WHERE stream = ?');
    this.selectLastRow = value('SELECT max(position) FROM events');
    this.selectIdAtRevision = value('SELECT id FROM events WHERE stream = ? AND revision = ?');
    this.selectIdAtRow = value('SELECT id FROM events WHERE position = ?');
    this.selectStream = db.prepare(
      'SELECT * FROM events WHERE stream = ? AND revision >= ? ORDER BY revision LIMIT ?',
    );
    this.selectFeed = db.prepare('SELECT * FROM events WHERE position > ? ORDER BY position LIMIT ?');
    this.appendGroup = db.transaction((appends: readonly Append[]) => appends.map((one) => this.append(one)));
  }

  commit(appends: readonly Append[]): boolean[] {
    return this.appendGroup.immediate(appends);
  }

  length(stream: string): number {
    return (this.selectLastRevision.get(stream) ?? -1) + 1;
  }

  lastRow(): number {
    return this.selectLastRow.get() ?? 0;
  }

  read(stream: string, from: number, limit: number): StoredEvent[] {
    return this.selectStream.all(stream, from, limit).map(storedEvent);
  }

  readAll(after: Position | undefined, limit: number): FeedEvent[] {
    const start = rowOf(after);
    if (after !== undefined) {
      const id = this.selectIdAtRow.get(start);
      if (id === undefined || positionOf(start, uuidText(id)) !== after) throw foreignPositionError(after);
    }
    const page: FeedEvent[] = [];
    let bytes = 0;
    for (const row of this.selectFeed.iterate(start, limit)) {
      const event = storedEvent(row);
      page.push({ ...event, position: positionOf(row.position, event.id) });
      bytes += row.data.length;
      if (bytes >= FEED_PAGE_BYTES) break;
    }
    return page;
  }

  private append({ stream, revision, events }: Append): boolean {
    if (this.length(stream) !== revision) {
      return events.every((event) =>
        this.selectIdAtRevision.get(stream, event.revision)?.equals(uuidBytes(event.id)),
      );
    }
    for (const event of events)
      this.insert.run(stream, event.revision, uuidBytes(event.id), event.type, event.data);
    return true;
  }
}

function storedEvent({ stream, revision, id, type, data }: Row): StoredEvent {
  return { stream, revision, id: uuidText(id), type, data: plainBytes(data) };
}
