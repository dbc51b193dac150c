import { resolve } from 'node:path';
import { checkInteger } from './arguments.js';
import { LogSetupError } from './errors.js';
import type { EventLog, LogOptions } from './port.js';

const DEFAULT_DEADLINE_MS = 10_000;

/** Opens the log at `url`, creating it if it is new. Only the driver that the URL needs is loaded. */
export async function openLog(url: string, options: LogOptions = {}): Promise<EventLog> {
  const { deadlineMs = DEFAULT_DEADLINE_MS } = options;
  checkInteger('deadline', deadlineMs, 1);
  switch (/^[a-z+]+(?=:)/.exec(url)?.[0]) {
    case 'sqlite': {
      const { openSqliteLog } = await import('./sqlite/sqlite-log.js');
      return openSqliteLog(url.slice('sqlite:'.length), deadlineMs);
    }
    case 'postgres':
    case 'postgresql': {
      const { openPostgresLog } = await import('./postgres/postgres-log.js');
      return openPostgresLog(url, deadlineMs);
    }
    case 'esdb':
    case 'esdb+discover':
    case 'kurrentdb':
    case 'kurrentdb+discover': {
      const { openEventStoreLog } = await import('./eventstore/eventstore-log.js');
      return openEventStoreLog(url, deadlineMs);
    }
    default:
      // The URL is not quoted, since it may hold a password.
      throw new LogSetupError(
        'The log URL must begin with sqlite:, postgres:, postgresql:, esdb:, esdb+discover:, kurrentdb: or ' +
          'kurrentdb+discover:.',
      );
  }
}

/** Copies the SQLite log at `path`, as it stood at one moment, to a new file. Writers carry on meanwhile. */
export async function backupSqlite(path: string, destination: string): Promise<void> {
  const { copySqliteLog } = await import('./sqlite/backup.js');
  return copySqliteLog(resolve(path), resolve(destination), DEFAULT_DEADLINE_MS);
}
