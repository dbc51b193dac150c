import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { inspect } from 'node:util';
import pg from 'pg';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { failure } from '../../../test/support/assertions.js';
import { range } from '../../../test/support/lists.js';
import { describeNeeding } from '../../../test/support/needs.js';
import { freePort, LOOPBACK } from '../../../test/support/services/ports.js';
import {
  missingPostgres,
  sql,
  startPostgres,
  type Postgres,
} from '../../../test/support/services/postgres.js';
import { LogSetupError, LogUnavailableError, openLog } from '../src/index.js';
import { DEADLINE_MS, openForTest, PATIENTLY, skipping } from './deadlines.js';
import { drainFeed, events, feedEnd, texts } from './events.js';
import { expectProcessesToShare, spawnWriter } from './writers.js';

const STREAM = 'ck.test';

const changed = (url: string, parts: Partial<URL>) => Object.assign(new URL(url), parts).href;

/** A way to the server on which the test can drop its replies, or the Sync message that ends each request. */
async function startRelay(url: string) {
  const relay = {
    url: changed(url, { port: String(await freePort()) }),
    dropReplies: false,
    dropSync: false,
  };
  const sockets: Socket[] = [];
  const listener = createServer((client) => {
    const server = connect(Number(new URL(url).port), LOOPBACK);
    sockets.push(client, server);
    client.on('data', (data) => {
      const endsWithSync = data.subarray(-5).equals(Buffer.from('S\0\0\0\x04'));
      server.write(relay.dropSync && endsWithSync ? data.subarray(0, -5) : data);
    });
    server.on('data', (data) => relay.dropReplies || client.write(data));
    client.on('error', () => server.destroy()).on('close', () => server.destroy());
    server.on('error', () => client.destroy()).on('close', () => client.destroy());
  });
  await once(listener.listen(Number(new URL(relay.url).port), LOOPBACK), 'listening');
  const cut = () => sockets.forEach((socket) => socket.destroy());
  onTestFinished(() => {
    listener.close();
    cut();
  });
  return Object.assign(relay, { cut });
}

describeNeeding('the PostgreSQL log', missingPostgres(), () => {
  let server: Postgres;
  let url: string;
  beforeAll(async () => void (server = await startPostgres()));
  beforeEach(async () => void (url = await server.createDatabase()));
  afterAll(() => server.stop());

  const setDefault = (setting: string) =>
    sql(url, `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET ${setting}`);
  /** Runs `body` as each transaction that appended commits. */
  const atCommit = (body: string) =>
    sql(
      url,
      `CREATE FUNCTION hook() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body} RETURN NULL; END $$;
       CREATE CONSTRAINT TRIGGER hook AFTER INSERT ON ck_log.events INITIALLY DEFERRED
       FOR EACH ROW EXECUTE FUNCTION hook()`,
    );

  test('four processes create one log at once and lose nothing', () => expectProcessesToShare(url));

  test('many first starts at once all succeed, whatever the default isolation', async () => {
    await setDefault("default_transaction_isolation = 'serializable'");
    const logs = await Promise.all(range(8).map(() => openForTest(url)));
    const results = await Promise.all(logs.map((log, n) => log.append(`ck.s${n % 4}`, 0, events(`${n}`))));
    expect(results.filter((result) => result === 'appended')).toHaveLength(4);
  });

  test('the feed does not pass an event that commits late', async () => {
    const [slow, quick, reader] = await Promise.all([openForTest(url), openForTest(url), openForTest(url)]);
    await atCommit("IF NEW.stream = 'ck.slow' THEN PERFORM pg_advisory_xact_lock(7); END IF;");
    const gate = new pg.Client({ connectionString: url });
    await gate.connect();
    await gate.query('SELECT pg_advisory_lock(7)');
    const waiters = async () => (await sql(url, 'SELECT FROM pg_locks WHERE NOT granted')).length;

    const late = slow.append('ck.slow', 0, events('late'));
    await expect.poll(waiters, PATIENTLY).toBe(1);
    const next = quick.append('ck.quick', 0, events('next'));
    await expect.poll(waiters, PATIENTLY).toBe(2);
    expect(await reader.readAll(undefined, 10)).toEqual([]);

    await gate.end();
    expect(await Promise.all([late, next])).toEqual(['appended', 'appended']);
    expect(texts(await drainFeed(reader))).toEqual(['late', 'next']);
  });

  test("another program's open transaction does not hold the feed back", async () => {
    const log = await openForTest(url);
    const other = new pg.Client({ connectionString: url });
    await other.connect();
    onTestFinished(() => other.end());
    await other.query('BEGIN; CREATE TABLE unrelated (x int)');
    await log.append(STREAM, 0, events('a'));
    expect(texts(await drainFeed(log))).toEqual(['a']);
  });

  test('appends of one turn share one transaction, which is durable whatever the default', async () => {
    await setDefault('synchronous_commit = off');
    const log = await openForTest(url);
    await sql(url, 'CREATE TABLE seen (setting text)');
    await atCommit("INSERT INTO seen VALUES (current_setting('synchronous_commit'));");
    await Promise.all(range(20).map((n) => log.append(`ck.s${n}`, 0, events('a'))));
    expect(await sql(url, 'SELECT DISTINCT xmin::text FROM ck_log.events')).toHaveLength(1);
    expect(await sql(url, 'SELECT DISTINCT setting FROM seen')).toEqual([{ setting: 'on' }]);
  });

  test('it carries on after the server crashes, with every acknowledged event', async () => {
    const log = await openForTest(url);
    await log.append(STREAM, 0, events('a'));
    const position = await feedEnd(log);
    const waiting = log.waitForEvents(position, new AbortController().signal);
    await server.restart();
    expect(await log.append(STREAM, 1, events('b'))).toBe('appended');
    await waiting;
    expect(texts(await log.read(STREAM, 0, 10))).toEqual(['a', 'b']);
    expect(texts(await log.readAll(position, 10))).toEqual(['b']);
  });

  test('a lost reply is an outage, and the retry finds its own events', async () => {
    const relay = await startRelay(url);
    const direct = await openForTest(url);
    const log = await openForTest(relay.url);
    relay.dropReplies = true;
    const unanswered = skipping(
      DEADLINE_MS,
      () => log.append(STREAM, 0, events('a')),
      () => expect.poll(() => direct.length(STREAM), PATIENTLY).toBe(1),
    );
    await expect(unanswered).rejects.toThrow(LogUnavailableError);
    relay.dropReplies = false;
    expect(await log.append(STREAM, 0, events('a'))).toBe('appended');
    expect(await log.length(STREAM)).toBe(1);
  });

  test('a writer that stalls in mid-request holds no lock', async () => {
    const relay = await startRelay(url);
    const [log, stalled] = await Promise.all([
      openForTest(url),
      openForTest(relay.url, { deadlineMs: 100_000 }),
    ]);
    relay.dropSync = true;
    const unanswered = failure(stalled.append('ck.stalled', 0, events('a')));
    await expect.poll(() => log.length('ck.stalled'), PATIENTLY).toBe(1);
    expect(await log.append(STREAM, 0, events('b'))).toBe('appended');
    relay.cut();
    expect(await unanswered).toBeInstanceOf(LogUnavailableError);
  });

  test('a paused process holds up no other', async () => {
    const log = await openForTest(url);
    const writer = await spawnWriter(url, 'ck.paused', 'w', Infinity);
    writer.start();
    for (const revision of range(15)) {
      const before = writer.acknowledged.length;
      await expect
        .poll(() => writer.acknowledged.length, { ...PATIENTLY, interval: 5 })
        .toBeGreaterThan(before);
      writer.child.kill('SIGSTOP');
      expect(await log.append(STREAM, revision, events('a'))).toBe('appended');
      writer.child.kill('SIGCONT');
    }
  });

  test('a newer format is refused', async () => {
    await openForTest(url);
    await sql(url, 'INSERT INTO ck_log.format VALUES (2)');
    await expect(openLog(url)).rejects.toThrow(/has format 2, but this release knows only format 1/);
  });

  test('a wrong password or database is a fault of settings', async () => {
    for (const parts of [{ password: 'not-the-s3cret' }, { pathname: '/missing' }]) {
      const wrong = changed(url, parts);
      const error = await failure(openLog(wrong));
      expect(error).toBeInstanceOf(LogSetupError);
      expect(inspect(error)).not.toContain(new URL(wrong).password);
    }
  });

  test('an existing log needs only the rights to read and insert', async () => {
    await sql(url, "CREATE ROLE writer LOGIN PASSWORD 'pw'");
    const limited = changed(url, { username: 'writer', password: 'pw' });
    await expect(openLog(limited)).rejects.toThrow(/permission denied.*Grant/);
    await openForTest(url);
    await sql(
      url,
      `GRANT USAGE ON SCHEMA ck_log TO writer;
       GRANT SELECT ON ck_log.format, ck_log.events TO writer;
       GRANT INSERT ON ck_log.events TO writer`,
    );
    expect(await (await openForTest(limited)).append(STREAM, 0, events('a'))).toBe('appended');
  });
});
