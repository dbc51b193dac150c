import { expect, it } from 'vitest';
import { MAX_MESSAGE_BYTES } from '#kafka';
import { KernelError } from '#protocol';
import { eventually } from '../../../../test/support/assertions.js';
import { deploy, headersOf, type Broker } from '../deployment.js';
import { envelope, messagesOf } from '../envelopes.js';

export function deadLetterSuite(broker: Broker) {
  it('takes bad messages with their cause and origin, and the partition moves on', async () => {
    const { send, start, runtime, finished, read, topics, logs } = await deploy(broker());
    runtime.admit = ({ number }) => {
      if (number === 1)
        throw new KernelError('Unauthenticated', `secret\n\x1b[31mé\ud83d${'!'.repeat(5000)}`);
    };
    const notUtf8 = Buffer.concat([Buffer.from(envelope('ada/main', 9)), Buffer.of(0xff)]);
    const large = 'x'.repeat(MAX_MESSAGE_BYTES);
    await send([
      { key: 'k', value: 'secret garbage' },
      { value: null },
      { value: '' },
      { value: notUtf8 },
      { value: large },
      ...messagesOf('ada/main', [0, 1, 2]),
    ]);
    start();
    await finished();

    expect(runtime.decided('ada/main')).toEqual([0, 2]);
    const letters = (await read(topics.deadLetters)).map((letter) => ({
      ...letter,
      headers: headersOf(letter),
    }));
    const expected = (offset: number, code: string, value: unknown) => ({
      value,
      headers: { 'ck-error': code, 'ck-origin': `${topics.proposals}/0/${offset}` },
    });
    expect(letters).toMatchObject([
      { ...expected(0, 'MalformedEnvelope', Buffer.from('secret garbage')), key: Buffer.from('k') },
      expected(1, 'MalformedEnvelope', null),
      expected(2, 'MalformedEnvelope', Buffer.alloc(0)),
      expected(3, 'MalformedEnvelope', notUtf8),
      expected(4, 'TooLarge', expect.any(Buffer)),
      expected(6, 'Unauthenticated', Buffer.from(envelope('ada/main', 1))),
    ]);
    expect(letters.filter(({ headers }) => 'ck-last-offset' in headers)).toEqual([]);
    expect(letters[3]!.headers['ck-reason']).toContain('not UTF-8');
    expect(letters[4]!.headers['ck-original-bytes']).toBe(String(MAX_MESSAGE_BYTES));
    expect(letters[4]!.value!.length).toBeGreaterThan(MAX_MESSAGE_BYTES - 2000);
    expect(letters[5]!.headers['ck-reason']).toMatch(/^secret\\u000a\\u001b\[31m\\u00e9\\ud83d!{900,1000}$/);
    expect(JSON.stringify(logs)).not.toContain('secret');
  });

  it('commits nothing until the dead letter is written, and drops a value that the topic cannot take', async () => {
    const { send, start, finished, committed, read, topics, admin, logs } = await deploy(broker());
    await admin.deleteTopics({ topics: [topics.deadLetters] });
    await eventually(async () => expect(await admin.listTopics()).not.toContain(topics.deadLetters));
    await send([{ value: 'x'.repeat(50_000) }]);
    start();
    await eventually(() => expect(logs.map(({ level }) => level)).toContain('error'));
    expect(await committed()).toBe(0);

    const configEntries = [{ name: 'max.message.bytes', value: '10000' }];
    await admin.createTopics({
      topics: [{ topic: topics.deadLetters, configEntries }],
      waitForLeaders: false,
    });
    await finished();
    const [letter] = await read(topics.deadLetters);
    expect(letter!.value).toHaveLength(0);
    expect(headersOf(letter!)).toMatchObject({ 'ck-original-bytes': '50000' });
  });
}
