import { sql as statement } from 'kysely';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { hasCode } from '#protocol';
import { describeNeeding } from '../../../test/support/needs.js';
import {
  missingPostgres,
  sql,
  startPostgres,
  type Postgres,
} from '../../../test/support/services/postgres.js';
import { put } from '../../kernel/test/world.js';
import type { Transaction } from '../src/store/port.js';
import { openPostgresStore } from '../src/store/postgres.js';
import { Rig, type Backend } from './rig.js';
import { everySuite } from './suites/index.js';

describeNeeding('read models on PostgreSQL', missingPostgres(), () => {
  let server: Postgres;
  beforeAll(async () => void (server = await startPostgres()));
  afterAll(() => server.stop());

  const postgres: Backend = {
    create: () => server.createDatabase(),
    sql: (url, text) => sql(url, `SET search_path = ck_read; ${text}`),
    remove: async (url) => void (await sql(url, 'DROP SCHEMA ck_read CASCADE')),
  };

  // First, because recovery syncs every database that the server has.
  it('follows the log through a crash of the server', async () => {
    const rig = await Rig.on(postgres);
    const writer = rig.create();
    await rig.project();
    rig.run((signal, onError) => rig.models.follow(signal, onError));
    const restarting = server.restart();
    writer.write(put('m/a', 1));
    await rig.flush();
    await restarting;
    const log = () => rig.models.log({ branch: 'ada/main', prefixes: [''], limit: 5 });
    writer.write(put('m/a', 2));
    await rig.flush();
    await rig.clock.until(1000, async () => expect(await log()).toHaveLength(3));
    expect(rig.errors.filter((error) => !hasCode(error, 'Unavailable'))).toEqual([]);
  });

  everySuite(postgres);

  it('sets up once when several processes open an empty database', async () => {
    const rig = await Rig.on();
    rig.create();
    await rig.flush();
    const url = await server.createDatabase();
    const rivals = await Promise.all([1, 2, 3].map(() => rig.open(rig.log, url)));
    await Promise.all(rivals.map((models) => models.catchUp()));
    for (const models of rivals) expect(await models.branches({ limit: 5 })).toHaveLength(1);
  });

  it('runs a transaction again that a deadlock has ended', async () => {
    const store = openPostgresStore(await server.createDatabase());
    const run = (text: string, { db }: Transaction) => statement.raw(text).execute(db);
    await store.create((transaction) => run('CREATE TABLE a (); CREATE TABLE b ()', transaction));
    let holding = 0;
    const locking = (first: string, second: string) => async (transaction: Transaction) => {
      await run(first, transaction);
      holding += 1;
      await expect.poll(() => holding, { timeout: 60_000 }).toBeGreaterThan(1);
      await run(second, transaction);
    };
    await Promise.all([
      store.write(locking('LOCK a', 'LOCK b')),
      store.read(locking('SELECT FROM b', 'SELECT FROM a')),
    ]);
    await store.close();
    expect(holding).toBeGreaterThan(2);
  });

  it('names a wrong password without quoting it', async () => {
    const rig = await Rig.on();
    const url = Object.assign(new URL(server.url), { password: 'hunter2' }).href;
    await expect(rig.open(rig.log, url)).rejects.toMatchObject({
      code: 'InvalidInput',
      message: expect.not.stringContaining('hunter2'),
    });
  });
});
