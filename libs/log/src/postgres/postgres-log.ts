import {
  type Append,
  type AppendResult,
  checkedAppend,
  checkInteger,
  checkRead,
  checkStream,
} from '../arguments.js';
import { plainBytes } from '../bytes.js';
import { FeedPoller } from '../feed-poller.js';
import { FEED_PAGE_BYTES, foreignPositionError, positionOf, rowOf } from '../feed.js';
import { GroupCommit } from '../group-commit.js';
import type { EventLog, FeedEvent, NewEvent, Position, StoredEvent } from '../port.js';
import { Connections } from './connections.js';
import { prepareSchema } from './schema.js';

/** The driver gives a bigint as text. */
interface Row {
  readonly position: string;
  readonly stream: string;
  readonly revision: string;
  readonly id: string;
  readonly type: string;
  readonly data: Buffer;
}

const APPEND = 'CALL ck_log.append($1, $2, $3, $4, $5, $6, $7, $8, NULL)';
const READ = 'SELECT * FROM ck_log.events WHERE stream = $1 AND revision >= $2 ORDER BY revision LIMIT $3';
const LAST_REVISION = 'SELECT revision FROM ck_log.events WHERE stream = $1 ORDER BY revision DESC LIMIT 1';
const LAST_ROW = 'SELECT max(position) AS position FROM ck_log.events';

// The event at the reader's position comes first, without its data, so that the position can be checked.
const READ_FEED = `
  SELECT position, stream, revision, id, type, data FROM (
    SELECT *, sum(length(data)) OVER (ORDER BY position) - length(data) AS bytes_before FROM (
      SELECT position, stream, revision, id, type, CASE WHEN position = $1 THEN '' ELSE data END AS data
      FROM ck_log.events WHERE position >= $1 ORDER BY position LIMIT $2
    ) AS page
  ) AS sized WHERE bytes_before < ${FEED_PAGE_BYTES} ORDER BY position`;

export async function openPostgresLog(url: string, deadlineMs: number): Promise<EventLog> {
  const connections = new Connections(url, deadlineMs);
  try {
    await prepareSchema(connections);
  } catch (error) {
    await connections.close();
    throw error;
  }
  return new PostgresLog(connections);
}

class PostgresLog implements EventLog {
  private readonly groups = new GroupCommit((appends) => this.commit(appends));
  private readonly poller = new FeedPoller(async () => {
    const [last] = await this.connections.query<{ position: string | null }>(LAST_ROW);
    return Number(last?.position ?? 0);
  });

  constructor(private readonly connections: Connections) {}

  async append(stream: string, revision: number, events: readonly NewEvent[]): Promise<AppendResult> {
    return this.groups.add(checkedAppend(stream, revision, events));
  }

  async read(stream: string, from: number, limit: number): Promise<StoredEvent[]> {
    checkRead(stream, from, limit);
    return (await this.connections.query<Row>(READ, [stream, from, limit])).map(storedEvent);
  }

  async length(stream: string): Promise<number> {
    checkStream(stream);
    const [last] = await this.connections.query<{ revision: string }>(LAST_REVISION, [stream]);
    return last === undefined ? 0 : Number(last.revision) + 1;
  }

  async readAll(after: Position | undefined, limit: number): Promise<FeedEvent[]> {
    checkInteger('limit', limit, 1);
    const rows = await this.connections.query<Row>(READ_FEED, [rowOf(after), after ? limit + 1 : limit]);
    const page = rows.map((row) => ({ ...storedEvent(row), position: positionOf(row.position, row.id) }));
    if (after !== undefined && page.shift()?.position !== after) throw foreignPositionError(after);
    return page;
  }

  waitForEvents(after: Position | undefined, signal: AbortSignal): Promise<void> {
    return this.poller.wait(after, signal);
  }

  async close(): Promise<void> {
    await this.groups.close();
    this.poller.close();
    await this.connections.close();
  }

  private async commit(appends: readonly Append[]): Promise<boolean[]> {
    const events = appends.flatMap((append) => append.events);
    const [result] = await this.connections.query<{ stands: boolean[] }>(APPEND, [
      appends.map(({ stream }) => stream),
      appends.map(({ revision }) => revision),
      appends.map((append) => append.events.length),
      events.map(({ id }) => id),
      events.map(({ type }) => type),
      events.map(({ data }) => data.byteLength),
      Buffer.concat(events.map(({ data }) => data)),
      this.connections.deadlineMs,
    ]);
    if (result?.stands.length !== appends.length)
      throw new Error('ck_log.append did not answer every append.');
    if (result.stands.includes(true)) this.poller.wakeAll();
    return result.stands;
  }
}

function storedEvent({ stream, revision, id, type, data }: Row): StoredEvent {
  return { stream, revision: Number(revision), id, type, data: plainBytes(data) };
}
