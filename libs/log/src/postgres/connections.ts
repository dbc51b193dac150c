import pg from 'pg';
import { causeOf, closedError, LogSetupError, LogUnavailableError } from '../errors.js';
import { postgresFault } from './faults.js';

const POOL_SIZE = 8;

/** A pool whose every use has one deadline, runs on the primary, and fails with one of the log's errors. */
export class Connections {
  /** Names the server in messages, without the password. */
  readonly name: string;
  private readonly pool: pg.Pool;
  private readonly onPrimary = new WeakSet<pg.PoolClient>();
  private readonly inFlight = new Set<Promise<unknown>>();
  private closing: Promise<void> | undefined;

  constructor(
    url: string,
    readonly deadlineMs: number,
  ) {
    this.name = nameOf(url);
    this.pool = new pg.Pool({
      connectionString: url,
      fallback_application_name: 'continuity-kernel-log',
      max: POOL_SIZE,
      connectionTimeoutMillis: deadlineMs,
      keepAlive: true,
      allowExitOnIdle: true,
    });
    // A lost connection fails its query and leaves the pool. Unheard, its event would also end the process.
    const ignore = (): void => undefined;
    this.pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  }

  async query<Row extends pg.QueryResultRow>(text: string, values?: unknown[]): Promise<Row[]> {
    return (await this.use((client) => client.query<Row>(text, values))).rows;
  }

  async use<T>(work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
    if (this.closing !== undefined) throw closedError();
    const call = this.borrow(work);
    this.inFlight.add(call);
    try {
      return await call;
    } catch (error) {
      throw postgresFault(this.name, error);
    } finally {
      this.inFlight.delete(call);
    }
  }

  close(): Promise<void> {
    // An ending pool never serves the calls that still wait for a connection, so they go first.
    this.closing ??= Promise.allSettled(this.inFlight).then(() => this.pool.end());
    return this.closing;
  }

  private async borrow<T>(work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
    const end = performance.now() + this.deadlineMs;
    const client = await this.pool.connect();
    let timer: NodeJS.Timeout | undefined;
    const overdue = new Promise<never>((_, reject) => {
      const expire = (): void => reject(new Error(`no answer in ${this.deadlineMs} ms`));
      timer = setTimeout(expire, Math.max(1, end - performance.now()));
    });
    try {
      const result = await Promise.race([this.requirePrimary(client).then(() => work(client)), overdue]);
      client.release();
      return result;
    } catch (error) {
      // The connection may be dead, mid-answer or to a former primary, so it is never used again.
      client.release(true);
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  /** A standby would answer reads without the latest acknowledged appends. */
  private async requirePrimary(client: pg.PoolClient): Promise<void> {
    if (this.onPrimary.has(client)) return;
    const { rows } = await client.query<{ standby: boolean }>('SELECT pg_is_in_recovery() AS standby');
    if (rows[0]?.standby) {
      throw new LogUnavailableError(`${this.name} is a standby. Wait for the failover, or name the primary.`);
    }
    this.onPrimary.add(client);
  }
}

function nameOf(url: string): string {
  // A bare "/", "?" or "#" in a password would turn part of it into the host or database that messages name.
  if (!/^postgres(ql)?:\/\//.test(url) || /^[^/]*\/\/[^/?#]*[/?#].*@/.test(url)) {
    throw new LogSetupError(
      'Write the PostgreSQL URL as postgres://USER:PASSWORD@HOST:PORT/DATABASE, with any "/ ? # @" in a value ' +
        'percent-encoded.',
    );
  }
  try {
    // Making a client reads the URL and the files that it names, and connects to nothing.
    const { host, port, database = '' } = new pg.Client({ connectionString: url });
    return `The PostgreSQL log at ${host}:${port}/${database}`;
  } catch (error) {
    throw new LogSetupError(`The PostgreSQL URL cannot be used (${causeOf(error)}). Correct it.`);
  }
}
