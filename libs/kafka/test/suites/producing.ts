import kafkajs from 'kafkajs';
import { expect, it, onTestFinished } from 'vitest';
import { createProducer, createProposalPublisher, ensureTopics, MAX_MESSAGE_BYTES } from '#kafka';
import { eventually } from '../../../../test/support/assertions.js';
import { range } from '../../../../test/support/lists.js';
import { describeNeeding } from '../../../../test/support/needs.js';
import { deploy, headersOf, type Broker } from '../deployment.js';
import { envelope, identify } from '../envelopes.js';
import { kcat, missingKcat } from '../kcat.js';

export function producingSuite(broker: Broker) {
  it('creates six topics, also when several processes start at once', async () => {
    const { settings, admin } = await deploy(broker(), { partitions: 2 }, false);
    await Promise.all(range(3).map(() => ensureTopics(settings)));
    const names = (await admin.listTopics()).filter((topic) => topic.startsWith(settings.topicPrefix));
    expect(names.map((name) => name.split('.')[1]).sort()).toEqual(
      'commits dead-letters effects outcomes parked proposals'.split(' '),
    );
  });

  it("keeps parked proposals and dead letters for 30 days, and the rest for the cluster's default", async () => {
    const { topics, admin } = await deploy(broker());
    const retention = async (name: string) => {
      const query = { type: kafkajs.ConfigResourceTypes.TOPIC, name, configNames: ['retention.ms'] };
      const { resources } = await admin.describeConfigs({ includeSynonyms: false, resources: [query] });
      return Number(resources[0]?.configEntries[0]?.configValue) / 86_400_000;
    };
    const days = await Promise.all([topics.parked, topics.deadLetters, topics.proposals].map(retention));
    expect(days).toEqual([30, 30, 7]);
  });

  it('leaves an existing topic as it is, and gives the parking topic its partition count', async () => {
    const { settings, topics, admin } = await deploy(broker(), { partitions: 3 }, false);
    await ensureTopics(settings, ['proposals']);
    await ensureTopics({ ...settings, partitions: 1 }, ['proposals', 'parked']);
    const metadata = await admin.fetchTopicMetadata({ topics: [topics.proposals, topics.parked] });
    expect(metadata.topics.map(({ partitions }) => partitions.length)).toEqual([3, 3]);
  });

  it('names the remedy for more replicas than brokers', async () => {
    const { settings } = await deploy(broker(), { replication: 3 }, false);
    await expect(ensureTopics(settings)).rejects.toThrow(/CK_KAFKA_REPLICATION/);
  });

  it('splits sends that pass the batch limit and keeps their order', async () => {
    const { send, read, topics } = await deploy(broker());
    const large = (number: number) => ({ key: 'k', value: 'x'.repeat(300_000), headers: { n: `${number}` } });
    await Promise.all([send(range(7).map(large)), send(range(3, 7).map(large))]);
    expect((await read(topics.proposals)).map((message) => Number(headersOf(message).n))).toEqual(range(10));
  });

  it('sends a message of the largest size, and refuses one byte more before writing anything', async () => {
    const { send, size, topics } = await deploy(broker());
    const message = (bytes: number) => ({ key: 'k', value: 'x'.repeat(bytes - 3), headers: { h: 'v' } });
    await send([message(MAX_MESSAGE_BYTES)]);
    await expect(send([message(10), message(MAX_MESSAGE_BYTES + 1)])).rejects.toMatchObject({
      code: 'TooLarge',
    });
    expect(await size(topics.proposals)).toBe(1);
  });

  it('fits its batches to a topic with a lower limit, and fails only the call that cannot fit', async () => {
    const { send, size, topics, admin } = await deploy(broker(), {}, false);
    const configEntries = [{ name: 'max.message.bytes', value: '10000' }];
    await admin.createTopics({ topics: [{ topic: topics.proposals, configEntries }], waitForLeaders: false });
    const small = () => send(range(20).map(() => ({ value: 'x'.repeat(1000) })));
    await eventually(async () => expect(await admin.listTopics()).toContain(topics.proposals));
    const results = await Promise.allSettled([small(), send([{ value: 'x'.repeat(20_000) }]), small()]);
    expect(results).toMatchObject([
      { status: 'fulfilled' },
      { reason: { code: 'TooLarge' } },
      { status: 'fulfilled' },
    ]);
    expect(await size(topics.proposals)).toBe(40);
  });

  it('fails a missing topic alone, and refuses to send once closed', async () => {
    const { settings, topics } = await deploy(broker());
    const producer = createProducer(settings);
    const results = await Promise.allSettled(
      [topics.commits, topics.proposals].map((topic) => producer.send(topic, [{ value: 'v' }])),
    );
    expect(results).toMatchObject([{ reason: { code: 'Unavailable' } }, { status: 'fulfilled' }]);
    await eventually(async () => expect(await producer.ready()).toBe(true));
    await producer.close();
    expect(await producer.ready()).toBe(false);
    await expect(producer.send(topics.proposals, [{ value: 'v' }])).rejects.toThrow(/closed/);
  });

  it('publishes concurrent proposals in order, in one batch, keyed by their branch', async () => {
    const { settings, topics, read } = await deploy(broker());
    const publisher = createProposalPublisher(settings);
    onTestFinished(() => publisher.close());
    await Promise.all(range(50).map((number) => publisher.publish(envelope('ada/ü', number))));
    await expect(publisher.publish('garbage')).rejects.toMatchObject({ code: 'MalformedEnvelope' });

    const messages = await read(topics.proposals);
    expect(messages.map(({ value }) => identify(String(value)).number)).toEqual(range(50));
    expect(new Set(messages.map(({ key }) => String(key)))).toEqual(new Set(['ada/ü']));
    expect(messages.at(-1)).toMatchObject({ batchContext: { firstOffset: '0' } });
  });

  describeNeeding('beside another client', missingKcat(), () => {
    it("chooses the partition that Java's murmur2 chooses", async () => {
      const { send, read, topics } = await deploy(broker(), { partitions: 5 });
      const keys = range(40).map((number) => `sübject${'é'.repeat(number % 4)}/${number}`);
      await send(keys.map((key) => ({ key, value: 'ours' })));
      const lines = keys.map((key) => `${key}:theirs`);
      await kcat(broker(), topics.proposals, lines, ['-K:', '-X', 'partitioner=murmur2_random']);

      const messages = await read(topics.proposals);
      const places = (who: string) =>
        new Map(
          messages.filter(({ value }) => String(value) === who).map((m) => [String(m.key), m.partition]),
        );
      expect(places('ours')).toEqual(places('theirs'));
      expect(new Set(places('ours').values()).size).toBe(5);
    });
  });
}
