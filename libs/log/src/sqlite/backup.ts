import { randomUUID } from 'node:crypto';
import { existsSync, renameSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import Sqlite, { type Database } from 'better-sqlite3';
import { LogSetupError } from '../errors.js';
import { sqliteFault, whenFree } from './faults.js';
import { createPrivateFile, syncFolder } from './files.js';
import { holdsLog } from './schema.js';

export async function copySqliteLog(path: string, destination: string, deadlineMs: number): Promise<void> {
  // SQLite would replay a write-ahead log that was left at the destination into the copy.
  const taken = [destination, `${destination}-wal`].find((name) => existsSync(name));
  if (taken !== undefined) throw new LogSetupError(`${taken} already exists. Give the backup a new name.`);
  const noLog = new LogSetupError(`There is no log at ${path}. Check the path.`);
  if (!existsSync(path)) throw noLog;

  const db = await whenFree(path, deadlineMs, () => new Sqlite(path, { fileMustExist: true, timeout: 0 }));
  try {
    // The read transaction pins one snapshot. Without it every append would start the copy again.
    db.exec('BEGIN');
    if (!(await whenFree(path, deadlineMs, () => holdsLog(db)))) throw noLog;
    await writeCopy(db, destination).catch((error: unknown) => {
      throw sqliteFault(destination, error);
    });
  } finally {
    db.close();
  }
}

/** The copy gets its name only when it is whole, so an interrupted one cannot pass for a backup. */
async function writeCopy(db: Database, destination: string): Promise<void> {
  const partial = `${destination}.${randomUUID()}.partial`;
  createPrivateFile(partial);
  try {
    await db.backup(partial);
    renameSync(partial, destination);
    syncFolder(dirname(destination));
  } finally {
    rmSync(partial, { force: true });
  }
}
