import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { failure } from '../../../test/support/assertions.js';
import { range } from '../../../test/support/lists.js';
import { scratch } from '../../../test/support/scratch.js';
import {
  backupSqlite,
  isIntact,
  LogSetupError,
  LogUnavailableError,
  openLog,
  readStream,
} from '../src/index.js';
import { prepareDatabase } from '../src/sqlite/schema.js';
import { SqliteLog } from '../src/sqlite/sqlite-log.js';
import { openForTest, PATIENTLY } from './deadlines.js';
import { drainFeed, events, feedEnd, texts } from './events.js';
import { expectProcessesToShare, spawnWriter, storedLines } from './writers.js';

const STREAM = 'ck.test';

function newFile() {
  const path = join(scratch(), 'log.db');
  return { path, url: `sqlite:${path}` };
}

function connect(path: string, options?: Sqlite.Options) {
  const db = new Sqlite(path, options);
  onTestFinished(() => void db.close());
  return db;
}

/** A log on a connection that the test can watch and constrain. */
function watchedLog() {
  const statements: unknown[] = [];
  const db = connect(newFile().path, { verbose: (statement) => statements.push(statement) });
  prepareDatabase(db);
  statements.length = 0;
  return { db, statements, log: new SqliteLog(db, 1000) };
}

describe('the file', () => {
  test('is made, with its folders, for its owner alone', async () => {
    const path = join(scratch(), 'new folder', 'log?.db');
    await (await openForTest(`sqlite:${path}`)).append(STREAM, 0, events('a'));
    expect([path, `${path}-wal`].map((file) => statSync(file).mode & 0o777)).toEqual([0o600, 0o600]);
  });

  test('of a newer format is refused', async () => {
    const { path, url } = newFile();
    await (await openLog(url)).close();
    connect(path).pragma('user_version = 2');
    const error = await failure(openLog(url));
    expect(error).toBeInstanceOf(LogSetupError);
    expect(error.message).toMatch(/has format 2, but this release knows only format 1\. Upgrade/);
  });

  test.each([
    ['another database', (path: string) => new Sqlite(path).exec('CREATE TABLE events (x)').close()],
    ['not a database', (path: string) => writeFileSync(path, 'notes\n'.repeat(100))],
  ])('that is %s is refused and left alone', async (_, make) => {
    const { path, url } = newFile();
    make(path);
    const before = readFileSync(path);
    await expect(openLog(url)).rejects.toThrow(LogSetupError);
    expect(readFileSync(path).equals(before)).toBe(true);
  });

  test('cannot be a folder', async () => {
    await expect(openLog(`sqlite:${scratch()}`)).rejects.toThrow(LogSetupError);
  });

  test('shows a changed event and a missing one', async () => {
    const { path, url } = newFile();
    const log = await openForTest(url);
    await log.append(STREAM, 0, events('a', 'b', 'c'));
    connect(path).exec("UPDATE events SET data = x'00' WHERE revision = 2");
    expect((await log.read(STREAM, 0, 3)).map(isIntact)).toEqual([true, true, false]);
    connect(path).exec('DELETE FROM events WHERE revision = 1');
    await expect(readStream(log, STREAM, 0).next()).rejects.toThrow(/has lost its event 1/);
  });
});

describe('commits', () => {
  test('appends of one turn share one synced transaction', async () => {
    const { db, log, statements } = watchedLog();
    const results = await Promise.all(range(50).map((n) => log.append(`ck.s${n % 25}`, 0, events(`${n}`))));
    expect(results).toEqual(range(50).map((n) => (n < 25 ? 'appended' : 'conflict')));
    expect(statements.filter((statement) => statement === 'COMMIT')).toHaveLength(1);
    expect(db.pragma('journal_mode', { simple: true })).toBe('wal');
    expect(db.pragma('synchronous', { simple: true })).toBe(2);
  });

  test('a full disk is an outage that leaves no part of the batch, and it passes', async () => {
    const { db, log } = watchedLog();
    const batch = events('a', 'x'.repeat(100_000));
    db.pragma('max_page_count = 10');
    const error = await failure(log.append(STREAM, 0, batch));
    expect(error).toBeInstanceOf(LogUnavailableError);
    expect(error.message).toMatch(/Free disk space/);
    expect(await log.length(STREAM)).toBe(0);
    db.pragma('max_page_count = 1000');
    expect(await log.append(STREAM, 0, batch)).toBe('appended');
  });

  test('waiting for a lock leaves the event loop and reads free', async () => {
    const { path, url } = newFile();
    const log = await openForTest(url);
    const holder = connect(path).exec('BEGIN IMMEDIATE');
    const append = log.append(STREAM, 0, events('a'));
    await sleep(30);
    expect(await log.length(STREAM)).toBe(0);
    holder.exec('COMMIT');
    expect(await append).toBe('appended');
  });

  test('a lock that outlasts the deadline is an outage', async () => {
    const { path, url } = newFile();
    const log = await openForTest(url, { deadlineMs: 50 });
    connect(path).exec('BEGIN IMMEDIATE');
    const error = await failure(log.append(STREAM, 0, events('a')));
    expect(error).toBeInstanceOf(LogUnavailableError);
    expect(error.message).toMatch(/locked by another process/);
  });
});

describe('across processes', () => {
  test('four create one log at once and lose nothing', () => expectProcessesToShare(newFile().url));

  test('every acknowledged append outlives a kill', async () => {
    const { url } = newFile();
    const writer = await spawnWriter(url, STREAM, 'w', Infinity);
    writer.start();
    await expect.poll(() => writer.acknowledged.length, PATIENTLY).toBeGreaterThan(50);
    writer.child.kill('SIGKILL');
    await writer.exit;
    expect((await storedLines(url, STREAM)).slice(0, writer.acknowledged.length)).toEqual(
      writer.acknowledged,
    );
  });
});

describe('a backup', () => {
  test('of a log that is being written is a whole prefix of it', async () => {
    const { path, url } = newFile();
    const log = await openForTest(url);
    for (const revision of range(8)) await log.append('ck.bulk', revision, events('x'.repeat(1_000_000)));
    const copy = newFile();
    let copying = true;
    const backup = backupSqlite(path, copy.path).finally(() => (copying = false));
    for (let revision = 0; copying; revision += 2) await log.append(STREAM, revision, events('a', 'b'));
    await backup;

    expect(readdirSync(dirname(copy.path))).toEqual(['log.db']);
    expect(statSync(copy.path).mode & 0o777).toBe(0o600);
    const restored = await openForTest(copy.url);
    const [copied, original] = [await drainFeed(restored), await drainFeed(log)];
    expect(copied.length).toBeGreaterThanOrEqual(8);
    expect(copied.length).toBeLessThan(original.length);
    expect(copied.length % 2).toBe(0);
    expect(
      copied.every((event, index) => isIntact(event) && event.position === original[index]?.position),
    ).toBe(true);
  });

  test('once restored, refuses the position of a reader that was ahead of it', async () => {
    const [{ path, url }, copy] = [newFile(), newFile()];
    const log = await openForTest(url);
    await log.append(STREAM, 0, events('a'));
    await backupSqlite(path, copy.path);
    await log.append(STREAM, 1, events('lost'));
    const ahead = await feedEnd(log);

    const restored = await openForTest(copy.url);
    await expect(restored.readAll(ahead, 10)).rejects.toThrow(/restored from a backup/);
    await restored.append(STREAM, 1, events('b', 'c'));
    await expect(restored.readAll(ahead, 10)).rejects.toThrow(/restored from a backup/);
    expect(texts(await drainFeed(restored))).toEqual(['a', 'b', 'c']);
  });

  test('overwrites nothing and invents no log', async () => {
    const [{ path, url }, other] = [newFile(), newFile()];
    await expect(backupSqlite(path, other.path)).rejects.toThrow(/There is no log/);
    expect([path, other.path].filter((file) => existsSync(file))).toEqual([]);
    await openForTest(url);
    writeFileSync(other.path, 'precious');
    await expect(backupSqlite(path, other.path)).rejects.toThrow(/already exists/);
    expect(readFileSync(other.path, 'utf8')).toBe('precious');
  });
});
