import type { Admin, Consumer, EachBatchPayload } from 'kafkajs';
import { expect, it, onTestFinished } from 'vitest';
import { kafkaSettingsSchema } from '#kafka';
import { Assignment } from '../src/consumer/assignment.js';
import { envelope, identify } from './envelopes.js';

const topic = 'ck.proposals';
const ignore = () => undefined;

// One real broker cannot delay a fetch across a rebalance, so kafkajs is a double here.
it('reads again from its position when a fetch from before the rebalance lands late', async () => {
  const [seeks, decided]: [string[], number[]] = [[], []];
  const consumer = {
    pause: ignore,
    resume: ignore,
    commitOffsets: async () => undefined,
    seek: (to: { topic: string; offset: string }) => to.topic === topic && seeks.push(to.offset),
  };
  const admin = {
    fetchOffsets: async () => [],
    fetchTopicOffsets: async (name: string) => [{ partition: 0, low: '0', high: name === topic ? '2' : '0' }],
  };
  const options = {
    settings: kafkaSettingsSchema.parse({ brokers: ['127.0.0.1:1'] }),
    submit: async (text: string) => decided.push(identify(text).number),
    logger: { info: ignore, warn: ignore, error: ignore },
  };
  const assignment = new Assignment(options, consumer as unknown as Consumer, admin as unknown as Admin);
  onTestFinished(() => assignment.end());
  await assignment.load({ [topic]: [0], 'ck.parked': [0] });
  for (const number of [1, 0, 1]) {
    const offset = String(number);
    const messages = [{ offset, key: null, value: Buffer.from(envelope('a/b', number)), headers: {} }];
    const batch = { topic, partition: 0, messages, fetchedOffset: offset, lastOffset: () => offset };
    assignment.receive({ batch, isStale: () => false, resolveOffset: ignore } as unknown as EachBatchPayload);
  }
  expect({ seeks, decided }).toEqual({ seeks: ['0', '0'], decided: [0, 1] });
});
