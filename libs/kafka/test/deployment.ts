import { randomUUID } from 'node:crypto';
import kafkajs, { type KafkaMessage } from 'kafkajs';
import { expect, onTestFinished } from 'vitest';
import {
  createProducer,
  ensureTopics,
  kafkaSettingsSchema,
  startActivationConsumer,
  topicsOf,
  type KafkaSettings,
  type OutgoingMessage,
  type Submit,
} from '#kafka';
import { eventually } from '../../../test/support/assertions.js';
import type { Kafka } from '../../../test/support/services/kafka.js';
import { RuntimeDouble } from './runtime-double.js';

/** The broker that all the suites share. It exists once the tests run. */
export type Broker = () => Kafka;

export const headersOf = ({ headers = {} }: KafkaMessage) =>
  Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, String(value)]));

/** Topics of a test's own, with a runtime double, and plain kafkajs to look at what the library did. */
export async function deploy(broker: Kafka, overrides: Partial<KafkaSettings> = {}, create = true) {
  const topicPrefix = `t${randomUUID().slice(0, 8)}`;
  const settings = kafkaSettingsSchema.parse({
    brokers: broker.brokers,
    topicPrefix,
    partitions: 1,
    ...overrides,
  });
  const topics = topicsOf(settings);
  const kafka = new kafkajs.Kafka({ brokers: broker.brokers, logLevel: kafkajs.logLevel.NOTHING });
  const admin = kafka.admin();
  const producer = createProducer(settings);
  const runtime = new RuntimeDouble();
  const logs: { level: string; message: string; code?: string }[] = [];
  const at = (level: string) => (fields: object, message: string) =>
    void logs.push({ ...fields, level, message });
  onTestFinished(() => Promise.all([producer.close(), admin.disconnect()]).then(() => {}));
  if (create) await ensureTopics(settings, ['proposals', 'parked', 'deadLetters']);
  await admin.connect();

  const sum = (offsets: { offset: string }[]) =>
    offsets.reduce((all, { offset }) => all + Math.max(+offset, 0), 0);
  const size = async (topic: string) => sum(await admin.fetchTopicOffsets(topic));
  async function committed(topic = topics.proposals) {
    const offsets = await admin.fetchOffsets({ groupId: `${topicPrefix}.activators`, topics: [topic] });
    return sum(offsets.flatMap(({ partitions }) => partitions));
  }

  return {
    ...{ settings, topics, kafka, admin, producer, runtime, logs, size, committed },
    send: (messages: OutgoingMessage[]) => producer.send(topics.proposals, messages),
    start(submit: Submit = runtime.submit, own: Partial<KafkaSettings> = {}) {
      const logger = { info: at('info'), warn: at('warn'), error: at('error') };
      const consumer = startActivationConsumer({ settings: { ...settings, ...own }, submit, logger });
      onTestFinished(() => consumer.stop());
      return consumer;
    },
    /** Waits until the group has committed the whole topic. */
    finished: (topic = topics.proposals) =>
      eventually(async () => expect(await committed(topic)).toBe(await size(topic))),
    async read(topic: string) {
      const count = await size(topic);
      const messages: (KafkaMessage & { partition: number })[] = [];
      const consumer = kafka.consumer({ groupId: randomUUID(), maxWaitTimeInMs: 50 });
      await consumer.subscribe({ topic, fromBeginning: true });
      await consumer.run({
        eachMessage: async ({ message, partition }) => void messages.push({ ...message, partition }),
      });
      await eventually(() => expect(messages).toHaveLength(count));
      await consumer.disconnect();
      return messages;
    },
  };
}
