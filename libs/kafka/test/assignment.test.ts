import type { Admin, Consumer, EachBatchPayload } from 'kafkajs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { kafkaSettingsSchema } from '#kafka';
import { Assignment } from '../src/consumer/assignment.js';
import { envelope, identify } from './envelopes.js';

const ignore = () => undefined;

// One real broker cannot delay a fetch across a rebalance, so kafkajs is a double here.
async function assigned(topic: string) {
  const seen = { seeks: [] as string[], decided: [] as number[], committed: [] as string[] };
  const consumer = {
    pause: ignore,
    resume: ignore,
    commitOffsets: async (all: { offset: string }[]) =>
      seen.committed.push(...all.map(({ offset }) => offset)),
    seek: (to: { topic: string; offset: string }) => to.topic === topic && seen.seeks.push(to.offset),
  };
  const admin = {
    fetchOffsets: async () => [],
    fetchTopicOffsets: async (name: string) => [{ partition: 0, low: '0', high: name === topic ? '2' : '0' }],
  };
  const options = {
    settings: kafkaSettingsSchema.parse({ brokers: ['127.0.0.1:1'] }),
    submit: async (text: string) => seen.decided.push(identify(text).number),
    logger: { info: ignore, warn: ignore, error: ignore },
  };
  const assignment = new Assignment(options, consumer as unknown as Consumer, admin as unknown as Admin);
  onTestFinished(() => assignment.end());
  await assignment.load({ 'ck.proposals': [0], 'ck.parked': [0] });
  return { assignment, seen };
}

describe.each(['ck.proposals', 'ck.parked'])(
  'a fetch from before the rebalance that lands late on %s',
  (topic) => {
    it('is read again from the position', async () => {
      const { assignment, seen } = await assigned(topic);
      for (const number of [1, 0, 1]) {
        const offset = String(number);
        const messages = [
          { offset, key: Buffer.from('a/b'), value: Buffer.from(envelope('a/b', number)), headers: {} },
        ];
        const batch = { topic, partition: 0, messages, fetchedOffset: offset, lastOffset: () => offset };
        assignment.receive({
          batch,
          isStale: () => false,
          resolveOffset: ignore,
        } as unknown as EachBatchPayload);
      }
      await expect
        .poll(() => seen, { timeout: 60_000 })
        .toMatchObject({ seeks: ['0', '0'], decided: [0, 1] });
    });

    it('moves no offset if it holds only markers, unless the gap shows again', async () => {
      const { assignment, seen } = await assigned(topic);
      for (const committed of [[], ['2']]) {
        assignment.passOver({ topic, partition: 0 }, 1, 2);
        await assignment.commit();
        expect(seen).toMatchObject({ seeks: ['0', '0'], committed });
      }
    });
  },
);
