import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { pathFolders, run, startChildServer } from './child-server.js';
import { hasDocker, startContainerServer } from './container-server.js';
import { freePort, LOOPBACK } from './ports.js';
import { type Server, untilReady } from './server.js';

const IMAGE = 'postgres:17';
const DEBIAN_ROOT = '/usr/lib/postgresql';

export interface Postgres {
  /** The superuser's URL for the database `postgres`. */
  readonly url: string;
  /** Makes an empty database and gives its URL. */
  createDatabase(): Promise<string>;
  /** Ends the server abruptly and waits until it has recovered, on the same port. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

/** What `startPostgres` lacks, in words for `describeNeeding`. */
export function missingPostgres(): string | undefined {
  if (hasDocker() || programFolder() !== undefined) return undefined;
  return 'a Docker engine, or the PostgreSQL server programs (apt-get install postgresql)';
}

export async function startPostgres(): Promise<Postgres> {
  const port = await freePort();
  const password = randomBytes(12).toString('hex');
  const urlOf = (database: string) => `postgres://postgres:${password}@${LOOPBACK}:${port}/${database}`;
  const url = urlOf('postgres');
  const server = hasDocker()
    ? await startContainerServer(IMAGE, { container: 5432, host: port }, { POSTGRES_PASSWORD: password })
    : await startLocally(port, password);
  const ready = () => untilReady('PostgreSQL', server, () => sql(url, 'SELECT 1'));
  await ready();
  return {
    url,
    async createDatabase() {
      const name = `test_${randomBytes(6).toString('hex')}`;
      await sql(url, `CREATE DATABASE ${name}`);
      return urlOf(name);
    },
    restart: () => server.restart().then(ready),
    stop: () => server.stop(),
  };
}

/** Runs SQL on a connection of its own, and gives the rows of the last statement. */
export async function sql(url: string, text: string): Promise<Record<string, unknown>[]> {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 10_000 });
  // The query reports the same error.
  client.on('error', () => undefined);
  await client.connect();
  try {
    return [await client.query(text)].flat().at(-1)?.rows ?? [];
  } finally {
    await client.end();
  }
}

function programFolder(): string | undefined {
  const versions = existsSync(DEBIAN_ROOT)
    ? readdirSync(DEBIAN_ROOT).sort((a, b) => Number(b) - Number(a))
    : [];
  return [...versions.map((version) => join(DEBIAN_ROOT, version, 'bin')), ...pathFolders()].find((folder) =>
    ['initdb', 'postgres'].every((program) => existsSync(join(folder, program))),
  );
}

/** PostgreSQL refuses to run as root. */
function unprivilegedUser(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

async function startLocally(port: number, password: string): Promise<Server> {
  const programs = programFolder();
  if (programs === undefined) throw new Error(`This test needs ${missingPostgres()}.`);
  const user = unprivilegedUser();
  const folder = mkdtempSync(join(tmpdir(), 'ck-postgres-'));
  try {
    writeFileSync(join(folder, 'password'), password);
    if (user) for (const path of [folder, join(folder, 'password')]) chownSync(path, user.uid, user.gid);
    const access = ['--username=postgres', '--pwfile=password', '--auth=scram-sha-256'];
    await run(
      join(programs, 'initdb'),
      ['-D', 'data', ...access, '--encoding=UTF8', '--no-locale', '--no-sync'],
      {
        cwd: folder,
        ...user,
      },
    );
  } catch (error) {
    rmSync(folder, { recursive: true, force: true });
    throw error;
  }
  const args = ['-D', 'data', '-h', LOOPBACK, '-p', String(port), '-c', 'unix_socket_directories='];
  return startChildServer(join(programs, 'postgres'), args, {
    folder,
    restartSignal: 'SIGQUIT',
    stopSignal: 'SIGQUIT',
    ...user,
  });
}
