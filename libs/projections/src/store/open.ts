import { KernelError } from '#protocol';
import type { Store } from './port.js';

export async function openStore(url: string): Promise<Store> {
  if (/^sqlite:./s.test(url)) {
    const { openSqliteStore } = await import('./sqlite.js');
    return openSqliteStore(url.slice('sqlite:'.length));
  }
  if (/^postgres(ql)?:\/\//.test(url)) {
    const { openPostgresStore } = await import('./postgres.js');
    return openPostgresStore(url);
  }
  // The URL is not quoted, since it may hold a password.
  throw new KernelError(
    'InvalidInput',
    'The URL of the read models must be sqlite:PATH, sqlite::memory: or postgres://USER:PASSWORD@HOST:PORT/DATABASE.',
  );
}
