import { Kysely, PostgresDialect, sql, type PostgresPoolClient } from 'kysely';
import pg from 'pg';
import { causeOf, codeOf, isPostgresSettingsFault } from '#log';
import { KernelError } from '#protocol';
import { closedError } from './faults.js';
import { MissingTable, type Dialect, type Store, type Work } from './port.js';

const SCHEMA = 'ck_read';
const CONNECT_MS = 10_000;
const STATEMENT_MS = 30_000;
/** The server ends a paused projector's transaction after this, and so frees its lock. */
const STALL_MS = 10_000;
const DEADLOCK_TRIES = 8;

const SETTINGS = `SET LOCAL search_path = ${SCHEMA}; SET LOCAL statement_timeout = ${STATEMENT_MS};
  SET LOCAL idle_in_transaction_session_timeout = ${STALL_MS}; SET LOCAL jit = off`;
const BEGIN_READ = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ${SETTINGS}`;
// A crash may lose the last batches whole. They are projected again. The lock's key is "CKRM".
const BEGIN_WRITE = `BEGIN ISOLATION LEVEL READ COMMITTED; ${SETTINGS}; SET LOCAL synchronous_commit = off;
  SELECT pg_advisory_xact_lock(${0x434b524d}, 1)`;
// CREATE SCHEMA IF NOT EXISTS would need the right to create one even when it exists.
const BEGIN_CREATE = `${BEGIN_WRITE}; DO $$ BEGIN
  IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = '${SCHEMA}') THEN CREATE SCHEMA ${SCHEMA}; END IF;
  END $$`;

const DIALECT: Dialect = {
  types: { integer: 'bigint', text: 'text COLLATE "C"', bytes: 'bytea' },
  narrowTable: '',
  placeholder: (number) => `$${number}`,
  tableNames: `SELECT tablename AS name FROM pg_tables WHERE schemaname = '${SCHEMA}'`,
  contains: (column, bytes) => sql<boolean>`position(${bytes}::bytea IN ${sql.ref(column)}) > 0`,
};

class Deadlock extends KernelError {}

function nameOf(url: string): string {
  // A bare "/", "?" or "#" in a password would turn part of it into the host or database that messages name.
  if (!/^[^/]*\/\/[^/?#]*[/?#].*@/.test(url)) {
    try {
      const { host, port, database = '' } = new pg.Client({ connectionString: url });
      return `The read models at ${host}:${port}/${database}`;
    } catch {
      // Refused below, without the driver's words, which may quote the URL.
    }
  }
  throw new KernelError(
    'InvalidInput',
    'The PostgreSQL URL of the read models cannot be used. Check any files that it names, and percent-encode "/ ? # @" in its values.',
  );
}

export function openPostgresStore(url: string): Store {
  return new PostgresStore(url);
}

class PostgresStore implements Store {
  readonly name: string;
  readonly removal = `run DROP SCHEMA ${SCHEMA} CASCADE there`;
  private readonly pool: pg.Pool;
  private readonly running = new Set<Promise<unknown>>();
  private closing: Promise<void> | undefined;

  constructor(url: string) {
    this.name = nameOf(url);
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.INT8, Number);
    this.pool = new pg.Pool({
      connectionString: url,
      fallback_application_name: 'continuity-kernel-read-models',
      max: 8,
      connectionTimeoutMillis: CONNECT_MS,
      query_timeout: STATEMENT_MS + CONNECT_MS,
      keepAlive: true,
      allowExitOnIdle: true,
      types,
    });
    // A lost connection fails its query. Unheard, its event would also end the process.
    const ignore = (): void => undefined;
    this.pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  }

  read<T>(work: Work<T>): Promise<T> {
    return this.run(BEGIN_READ, work);
  }

  write<T>(work: Work<T>): Promise<T> {
    return this.run(BEGIN_WRITE, work);
  }

  create<T>(work: Work<T>): Promise<T> {
    return this.run(BEGIN_CREATE, work);
  }

  close(): Promise<void> {
    // An ending pool never serves the calls that still wait for a connection, so they go first.
    return (this.closing ??= Promise.allSettled(this.running).then(() => this.pool.end()));
  }

  private async run<T>(begin: string, work: Work<T>): Promise<T> {
    if (this.closing) throw closedError();
    const call = this.outlastDeadlocks(begin, work);
    this.running.add(call);
    try {
      return await call;
    } finally {
      this.running.delete(call);
    }
  }

  /** A swap drops tables that readers lock in other orders. The server then rolls one side back whole. */
  private async outlastDeadlocks<T>(begin: string, work: Work<T>): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.transact(begin, work);
      } catch (error) {
        if (!(error instanceof Deadlock) || tries === DEADLOCK_TRIES) throw error;
      }
    }
  }

  private async transact<T>(begin: string, work: Work<T>): Promise<T> {
    const fail = (error: unknown): never => {
      throw this.fault(error);
    };
    const client = await this.pool.connect().catch(fail);
    const query = (text: string, values?: unknown[]): Promise<unknown> =>
      client.query(text, values).catch(fail);
    const lent = { query, release: () => undefined } as unknown as PostgresPoolClient;
    const pool = { connect: () => Promise.resolve(lent), end: () => Promise.resolve() };
    try {
      await query(begin);
      const result = await work({
        db: new Kysely({ dialect: new PostgresDialect({ pool }) }),
        dialect: DIALECT,
      });
      await query('COMMIT');
      client.release();
      return result;
    } catch (error) {
      // The connection may be dead or mid-answer. Ending it also rolls back.
      client.release(true);
      throw error;
    }
  }

  private fault(error: unknown): Error {
    const state = error instanceof pg.DatabaseError ? codeOf(error) : '';
    const cause = causeOf(error);
    if (state === '42P01') return new MissingTable(cause);
    if (/^(28|3D|42501)/.test(state)) {
      return new KernelError(
        'InvalidInput',
        `${this.name} cannot be used (${cause}). Check the URL's user, password and database, and that the user may create the schema ${SCHEMA}.`,
      );
    }
    if (isPostgresSettingsFault(cause)) {
      return new KernelError(
        'InvalidInput',
        `${this.name} cannot be used (${cause}). Check the password and TLS settings in the URL.`,
      );
    }
    if (/^(22|23|42|XX00[12])/.test(state)) {
      return new KernelError(
        'DamagedStore',
        `${this.name} are damaged (${cause}). To have them rebuilt from the log, ${this.removal}.`,
      );
    }
    return new (state === '40P01' ? Deadlock : KernelError)(
      'Unavailable',
      `${this.name} are unavailable (${cause}). Check that the server is up and has disk space, then try again.`,
    );
  }
}
