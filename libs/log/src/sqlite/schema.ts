import type { Database } from 'better-sqlite3';
import { LogSetupError, newerFormatError } from '../errors.js';

const FORMAT = 1;
/** "CKLG" in the file's header. */
const APPLICATION_ID = 0x434b4c47;

// Writers take turns and no row is deleted, so the rowid is the commit order. `data` comes last so that the
// other columns are read without its overflow pages.
const SCHEMA = `
  CREATE TABLE events (
    position INTEGER PRIMARY KEY,
    stream   TEXT    NOT NULL,
    revision INTEGER NOT NULL,
    id       BLOB    NOT NULL,
    type     TEXT    NOT NULL,
    data     BLOB    NOT NULL,
    UNIQUE (stream, revision)
  ) STRICT;
  PRAGMA application_id = ${APPLICATION_ID};
  PRAGMA user_version = ${FORMAT};
`;

interface Header {
  readonly application: number;
  readonly format: number;
  readonly objects: number;
}

/** False for an empty database. Anything else that is not a log of this format is refused. */
export function holdsLog(db: Database): boolean {
  // One statement reads one snapshot, though another process may be creating the log just now.
  const header = db
    .prepare<[], Header>(
      `SELECT application_id AS application, user_version AS format,
              (SELECT count(*) FROM sqlite_schema) AS objects
       FROM pragma_application_id, pragma_user_version`,
    )
    .get();
  if (header?.application === 0 && header.objects === 0) return false;
  if (header?.application !== APPLICATION_ID) {
    throw new LogSetupError(`${db.name} is a SQLite database but not a log. Give the log a file of its own.`);
  }
  if (header.format > FORMAT) throw newerFormatError(`The SQLite log ${db.name}`, header.format, FORMAT);
  return true;
}

/** Sets up the connection, and the file if it is new. It may be run again after SQLITE_BUSY. */
export function prepareDatabase(db: Database): void {
  // The check comes first so that a file which we refuse is left as it was.
  const exists = holdsLog(db);
  // Events of 2 to 8 KB leave less of a small page empty, and commit no slower.
  if (!exists) db.pragma('page_size = 512');
  if (db.pragma('journal_mode = WAL', { simple: true }) !== 'wal' && !db.memory) {
    throw new LogSetupError(
      `The SQLite log ${db.name} cannot use a write-ahead log. Put it on a local disk.`,
    );
  }
  db.pragma('synchronous = FULL');
  // On macOS a plain fsync stops at the drive's cache.
  db.pragma('fullfsync = ON');
  // It counts pages, so with small ones the default would copy and sync eight times as often.
  db.pragma('wal_autocheckpoint = 8000');
  // The write-ahead log grows while a backup reads; this gives the space back.
  db.pragma(`journal_size_limit = ${16 * 1024 * 1024}`);
  if (exists) return;
  db.transaction(() => {
    if (!holdsLog(db)) db.exec(SCHEMA);
  }).immediate();
}
