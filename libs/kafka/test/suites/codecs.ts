import kafkajs from 'kafkajs';
import { expect, it } from 'vitest';
import { eventually } from '../../../../test/support/assertions.js';
import { range } from '../../../../test/support/lists.js';
import { describeNeeding } from '../../../../test/support/needs.js';
import { deploy, headersOf, type Broker } from '../deployment.js';
import { envelope, messagesOf } from '../envelopes.js';
import { kcat, missingKcat } from '../kcat.js';

const CODECS = ['gzip', 'snappy', 'lz4', 'zstd'];
const CODEC_AT = 22;
// A batch of these spans several blocks in each format.
const PAYLOAD = 'a line of memory. '.repeat(500);
const PAST_THE_BOUND = 17 * 1024 * 1024;

export function codecSuite(broker: Broker) {
  it.each(CODECS)("reads %s as the broker's Java code writes it", async (codec) => {
    const { send, start, runtime, finished, topics, admin } = await deploy(broker());
    // With this setting the broker compresses each batch itself.
    const resource = { type: kafkajs.ConfigResourceTypes.TOPIC, name: topics.proposals };
    const configEntries = [{ name: 'compression.type', value: codec }];
    await admin.alterConfigs({ validateOnly: false, resources: [{ ...resource, configEntries }] });
    await eventually(async () => {
      const query = { ...resource, configNames: ['compression.type'] };
      const { resources } = await admin.describeConfigs({ includeSynonyms: false, resources: [query] });
      expect(resources[0]?.configEntries).toMatchObject([{ configValue: codec }]);
    });
    await send(messagesOf('ada/main', range(100), PAYLOAD));
    start();
    await finished();
    expect(runtime.decided('ada/main')).toEqual(range(100));
  });

  describeNeeding('from librdkafka', missingKcat(), () => {
    it.each(CODECS)('reads %s, and moves past a batch that expands beyond the bound', async (codec) => {
      const { start, runtime, finished, topics, read } = await deploy(broker());
      const produce = (lines: string[]) =>
        kcat(broker(), topics.proposals, lines, ['-z', codec, '-X', 'message.max.bytes=50000000']);
      const envelopes = (from: number) =>
        range(50, from).map((number) => envelope('ada/main', number, PAYLOAD));
      await produce(envelopes(0));
      await produce(['x'.repeat(PAST_THE_BOUND)]);
      await produce(envelopes(50));
      start();
      await finished();

      expect(runtime.decided('ada/main')).toEqual(range(100));
      const letters = await read(topics.deadLetters);
      expect(letters.map(headersOf)).toMatchObject([
        { 'ck-error': 'InvalidInput', 'ck-origin': `${topics.proposals}/0/50` },
      ]);
      // The value is the batch itself, which shows that the codec was really used.
      expect(letters[0]!.value![CODEC_AT]! & 7).toBe(CODECS.indexOf(codec) + 1);
    });

    it('moves past a batch of very many tiny messages with one dead letter', async () => {
      const { send, start, runtime, finished, topics, read } = await deploy(broker());
      const options = ['batch.num.messages=150000', 'queue.buffering.max.messages=200000', 'linger.ms=20000'];
      const sizes = ['batch.size=10000000', 'message.max.bytes=10000000'];
      const flags = [...options, ...sizes].flatMap((option) => ['-X', option]);
      await kcat(broker(), topics.proposals, Array<string>(150_000).fill('x'), [
        '-z',
        'zstd',
        '-p',
        '0',
        ...flags,
      ]);
      await send(messagesOf('ada/main', [0]));
      start();
      await finished();
      expect(runtime.decided('ada/main')).toEqual([0]);
      expect((await read(topics.deadLetters)).map(headersOf)).toMatchObject([
        { 'ck-origin': `${topics.proposals}/0/0`, 'ck-last-offset': '149999' },
      ]);
    });
  });
}
