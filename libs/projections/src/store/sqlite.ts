import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { Kysely, sql, SqliteDialect, type SqliteStatement } from 'kysely';
import { LRUCache } from 'lru-cache';
import { causeOf, codeOf, createPrivateFile } from '#log';
import { KernelError } from '#protocol';
import { closedError } from './faults.js';
import { MissingTable, type Dialect, type Store, type Transaction, type Work } from './port.js';

const IN_MEMORY = ':memory:';
/** "CKRM" in the file's header. */
const APPLICATION_ID = 0x434b524d;
const LOCK_WAIT_MS = 30_000;
const BUSY = /^SQLITE_(BUSY|LOCKED|PROTOCOL)/;

const DIALECT: Dialect = {
  types: { integer: 'INTEGER', text: 'TEXT', bytes: 'BLOB' },
  narrowTable: 'WITHOUT ROWID',
  placeholder: () => '?',
  tableNames: "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'",
  contains: (column, bytes) => sql<boolean>`instr(${sql.ref(column)}, ${bytes}) > 0`,
};

export async function openSqliteStore(location: string): Promise<Store> {
  const path = location === IN_MEMORY ? location : resolve(location);
  let store: SqliteStore;
  try {
    if (path !== IN_MEMORY) createPrivateFile(path);
    store = new SqliteStore(new Sqlite(path, { timeout: 0 }));
  } catch (error) {
    throw new KernelError(
      'InvalidInput',
      `The read models at ${path} cannot be opened (${causeOf(error)}). Check the path and its permissions.`,
    );
  }
  try {
    await store.prepare();
    return store;
  } catch (error) {
    await store.close();
    throw error;
  }
}

class SqliteStore implements Store {
  readonly name: string;
  readonly removal = 'delete that file with its -wal and -shm files';
  private readonly transaction: Transaction;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly file: Sqlite.Database) {
    this.name = `The read models at ${file.name}`;
    const statements = new LRUCache<string, SqliteStatement>({
      max: 256,
      maxSize: 1024 * 1024,
      sizeCalculation: (_, text) => text.length,
      memoMethod: (text) => file.prepare(text),
    });
    const database = { prepare: (text: string) => statements.memo(text), close: () => undefined };
    this.transaction = { db: new Kysely({ dialect: new SqliteDialect({ database }) }), dialect: DIALECT };
  }

  prepare(): Promise<void> {
    return this.whenFree(() => {
      const foreign = this.file
        .prepare('SELECT 1 FROM pragma_application_id, sqlite_schema WHERE application_id <> ?')
        .get(APPLICATION_ID);
      if (foreign !== undefined) {
        throw new KernelError(
          'InvalidInput',
          `${this.file.name} is a SQLite database of something else. Give the read models a file of their own.`,
        );
      }
      this.file.pragma('journal_mode = WAL');
      // A power cut may lose the last batches whole. They are projected again.
      this.file.pragma('synchronous = NORMAL');
      // An insert of many rows keeps an undo journal, which would otherwise spill to a file.
      this.file.pragma('temp_store = MEMORY');
      this.file.pragma('wal_autocheckpoint = 4000');
      this.file.pragma(`journal_size_limit = ${32 * 1024 * 1024}`);
    });
  }

  read<T>(work: Work<T>): Promise<T> {
    return this.whenFree(() => this.transact('BEGIN', work));
  }

  write<T>(work: Work<T>): Promise<T> {
    return this.whenFree(() => this.transact('BEGIN IMMEDIATE', work));
  }

  create<T>(work: Work<T>): Promise<T> {
    return this.whenFree(() =>
      this.transact(`BEGIN IMMEDIATE; PRAGMA application_id = ${APPLICATION_ID}`, work),
    );
  }

  async close(): Promise<void> {
    await this.inTurn(() => this.file.close());
  }

  private async transact<T>(begin: string, work: Work<T>): Promise<T> {
    try {
      this.file.exec(begin);
      const result = await work(this.transaction);
      this.file.exec('COMMIT');
      return result;
    } finally {
      if (this.file.inTransaction) this.file.exec('ROLLBACK');
    }
  }

  private inTurn<T>(step: () => T | Promise<T>): Promise<T> {
    const result = this.turn.then(step);
    this.turn = result.catch(() => undefined);
    return result;
  }

  /** SQLite's own busy handler would sleep on the event loop's thread. */
  private async whenFree<T>(step: () => T | Promise<T>): Promise<T> {
    const end = performance.now() + LOCK_WAIT_MS;
    for (;;) {
      try {
        return await this.inTurn(() => (this.file.open ? step() : Promise.reject(closedError())));
      } catch (error) {
        if (!BUSY.test(codeOf(error)) || performance.now() > end) throw this.fault(error);
      }
      await sleep(1 + Math.random() * 8);
    }
  }

  private fault(error: unknown): unknown {
    if (!(error instanceof Sqlite.SqliteError)) return error;
    const cause = causeOf(error);
    if (cause.startsWith('no such table')) return new MissingTable(cause);
    if (/^SQLITE_(CORRUPT|NOTADB|ERROR|CONSTRAINT)/.test(error.code)) {
      return new KernelError(
        'DamagedStore',
        `${this.name} are damaged (${cause}). To have them rebuilt from the log, ${this.removal}.`,
      );
    }
    const remedy = BUSY.test(error.code) ? 'Resume or end the process that holds them' : 'Check the disk';
    return new KernelError(
      'Unavailable',
      `${this.name} are unavailable (${cause}). ${remedy}, then try again.`,
    );
  }
}
