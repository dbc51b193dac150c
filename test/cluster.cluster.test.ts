import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { kcat, missingKcat } from '../libs/kafka/test/kcat.js';
import { beyondSqlite } from './suites/beyond-sqlite.js';
import { failover } from './suites/failover.js';
import { hardCases } from './suites/hard-cases/index.js';
import { everySuite } from './suites/index.js';
import { committed } from './support/assertions.js';
import { deployedOn, Deployment } from './support/deployment.js';
import { listening } from './support/loopback.js';
import { describeNeeding } from './support/needs.js';
import { CK, launch } from './support/processes.js';
import { emptyEventStoreKind } from './support/services/eventstore.js';
import { missingKafka, startKafka, type Kafka } from './support/services/kafka.js';
import { missingPostgres, sql, startPostgres, type Postgres } from './support/services/postgres.js';
import { readTopic } from './support/services/read-topic.js';
import { onEventStore, onSqlite } from './support/stores.js';

const SOON = { timeout: 60_000, interval: 200 };

describeNeeding('a cluster', missingKafka() ?? missingPostgres() ?? missingKcat(), () => {
  let broker: Kafka;
  let postgres: Postgres;
  beforeAll(
    async () => void ([broker, postgres] = await Promise.all([startKafka(), startPostgres()])),
    600_000,
  );
  afterAll(() => Promise.all([broker?.stop(), postgres?.stop()]));

  const stores = async () => ({
    log: await postgres.createDatabase(),
    readModels: await postgres.createDatabase(),
  });
  const kafkaAt = (topicPrefix: string) => ({ brokers: broker.brokers, topicPrefix, partitions: 2 });
  const ready = ({ url }: Deployment) =>
    expect.poll(async () => (await fetch(`${url}/health/ready`)).ok, SOON).toBe(true);

  async function own(settings: Record<string, unknown>) {
    const ck = await new Deployment().start({ front: 'http', settings });
    onTestFinished(() => ck.stop());
    await ready(ck);
    return ck;
  }

  describe('with proposals through Kafka and all stores on PostgreSQL', () => {
    everySuite(
      deployedOn('kafka', stores, () => kafkaAt('sdk')),
      stores,
    );
  });

  describe('embedded on PostgreSQL', () => {
    const ck = deployedOn('embedded', stores);
    beyondSqlite(ck);
    hardCases(ck, stores);
  });

  describe('over HTTP on PostgreSQL', () => hardCases(deployedOn('http', stores), stores));

  describe.each([
    ['SQLite', 'on-sqlite', onSqlite],
    [emptyEventStoreKind(), 'on-eventstore', onEventStore],
  ])('through Kafka on %s', (_, topicPrefix, newStores) => {
    hardCases(
      deployedOn('kafka', newStores, () => kafkaAt(topicPrefix)),
      newStores,
    );
  });

  it('commits an envelope that kcat produced, and gives kcat its events and dead letters', async () => {
    const connectors = { email: { type: 'kafka', topic: 'ck.effects' } };
    const ck = await own({ ...(await stores()), kafka: kafkaAt('ck'), connectors });
    const { name, branch } = await ck.branch();
    const change = {
      operations: [
        { op: 'put', path: 'm/a', value: 'hello' },
        { op: 'effect', connector: 'email', payload: 1 },
      ],
    } as const;
    const [winner, loser] = [
      await branch.sign(change),
      await branch.sign({ operations: [{ op: 'put', path: 'm/a', value: 'refused' }] }),
    ];
    const traceparent = `00-${'ab'.repeat(16)}-${'cd'.repeat(8)}-01`;
    await kcat(
      broker,
      'ck.proposals',
      ['garbage', winner, loser, winner],
      ['-p', '0', '-H', `traceparent=${traceparent}`],
    );

    const events = async (topic: string) =>
      (await readTopic(broker, topic)).map((each) => ({ ...each, value: JSON.parse(each.value) }));
    await expect
      .poll(async () => (await events('ck.outcomes')).map(({ value }) => value.data.reason), SOON)
      .toEqual([null, null, 'StaleHead']);
    await expect
      .poll(() => events('ck.commits'), SOON)
      .toMatchObject([
        { value: { data: { head: { seq: 0 } } } },
        {
          key: name,
          headers: { traceparent },
          value: {
            traceparent,
            data: { head: await branch.head(), changes: [{ path: 'm/a', value: 'hello' }] },
          },
        },
      ]);
    // Once from the publisher and once from the connector, under one id.
    await expect.poll(async () => (await events('ck.effects')).length, SOON).toBe(2);
    expect(new Set((await events('ck.effects')).map(({ value }) => value.id)).size).toBe(1);
    expect(await readTopic(broker, 'ck.dead-letters')).toMatchObject([
      { value: 'garbage', headers: { 'ck-error': 'MalformedEnvelope' } },
    ]);
    await expect.poll(async () => (await ck.admin.session.read('activity', {})).consumerLag, SOON).toBe(0);
  });

  it('gives the same answers after the read models are deleted and replayed, and sends no effect again', async () => {
    const received: unknown[] = [];
    const url = await listening((request, response) =>
      response.end(String(received.push(request.headers['webhook-id']))),
    );
    const settings = {
      ...(await stores()),
      connectors: { email: { type: 'webhook', url, secret: `whsec_${'A'.repeat(32)}` } },
    };
    const ck = await own(settings);
    const { name } = await ck.branch();
    const write = (n: number) =>
      ck.admin.branch(name).update((draft) => {
        draft.put(`m/${n % 40}`, `word ${n}`);
        draft.effect(n % 2 ? 'email' : 'nobody', n);
      });
    for (let n = 0; n < 100; n++) committed(await write(n));
    await expect.poll(async () => (await ck.admin.outbox.list({ connector: 'email' })).length, SOON).toBe(0);
    const answers = () => {
      const branch = ck.admin.branch(name);
      return Promise.all([
        ck.admin.branches(),
        branch.log(),
        branch.log({ path: 'm/7' }),
        branch.attempts(),
        branch.search('word'),
        ck.admin.outbox.list(),
      ]);
    };
    const before = await answers();

    await ck.stop();
    const schemas = await sql(
      settings.readModels,
      "SELECT DISTINCT schemaname AS name FROM pg_tables WHERE schemaname !~ '^(pg_|information_)'",
    );
    expect(schemas).not.toEqual([]);
    for (const schema of schemas) await sql(settings.readModels, `DROP SCHEMA "${schema.name}" CASCADE`);
    const replay = (...args: string[]) =>
      launch([CK, 'replay', '--data', ck.folder.path, ...args], {
        CK_LOG: settings.log,
        CK_READ_MODELS: settings.readModels,
      });
    expect(await replay().ended).toBe(0);
    await ck.restart();
    expect(await answers()).toEqual(before);

    let code: number | null | undefined;
    const remote = replay('--url', ck.url);
    void remote.ended.then((ended) => (code = ended));
    while (code === undefined) expect(await answers()).toEqual(before);
    expect([code, await replay('--check').ended], remote.errors()).toEqual([0, 0]);
    committed(await write(101));
    await expect.poll(() => received.length, SOON).toBeGreaterThan(50);
    expect([received.length, new Set(received).size]).toEqual([51, 51]);
  });

  it('loses no acknowledged write while its database goes away and returns', async () => {
    const ck = await own(await stores());
    const { branch } = await ck.branch();
    let [added, writing] = [0, true];
    const writer = (async () => {
      for (; writing; added++) {
        const add = () =>
          branch.update(async (draft) => draft.put('m/n', ((await draft.get('m/n')) ?? 0) + 1));
        // A read gives up sooner than a write does. Nothing was proposed then, so trying again is safe.
        for (let done = false; !done;)
          done = await add().then(
            (outcome) => !!committed(outcome),
            (error) => (error.retryable && !error.id ? false : Promise.reject(error)),
          );
      }
    })();
    await expect.poll(() => added, SOON).toBeGreaterThan(10);
    await postgres.restart();
    const atReturn = added;
    await expect.poll(() => added, SOON).toBeGreaterThan(atReturn + 10);
    writing = false;
    await writer;
    expect([await branch.get('m/n'), (await branch.log()).length]).toEqual([added, added + 1]);
  });

  describe('with the log on PostgreSQL', () => {
    failover('postgres', async () => ({ broker, ...(await stores()) }));
  });
});
