import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import kafkajs, { type Kafka } from 'kafkajs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { groupLag } from '#kafka';
import { KernelError } from '#protocol';
import { eventually } from '../../../../test/support/assertions.js';
import { range } from '../../../../test/support/lists.js';
import { deploy, type Broker } from '../deployment.js';
import { envelope, messagesOf } from '../envelopes.js';
import { gate } from '../runtime-double.js';

const TRACE = `00-${'1'.repeat(32)}-${'2'.repeat(16)}-01`;

async function transactional(kafka: Kafka) {
  const producer = kafka.producer({
    transactionalId: randomUUID(),
    createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
    retry: { retries: 20, initialRetryTime: 100, maxRetryTime: 500 },
  });
  onTestFinished(() => producer.disconnect());
  await producer.connect();
  return producer;
}

/** Watches the heartbeats that leave this process from now on. The consumer does not report them. */
function watchHeartbeats() {
  const { prototype } = createRequire(import.meta.url)('kafkajs/src/broker/index.js');
  const heartbeats = vi.spyOn(prototype, 'heartbeat');
  onTestFinished(() => heartbeats.mockRestore());
  return heartbeats.mock.calls;
}

export function consumingSuite(broker: Broker) {
  it('decides each branch in order, pipelines its calls, and passes duplicates on', async () => {
    const { send, start, runtime, finished } = await deploy(broker(), { partitions: 3 });
    const branches = range(20).map((number) => `ada/b${number}`);
    const numbers = [...range(100), ...range(10, 40)];
    await send(numbers.flatMap((number) => branches.flatMap((branch) => messagesOf(branch, [number]))));
    const consumer = start();
    await finished();

    for (const branch of branches) expect(runtime.decided(branch)).toEqual(range(100));
    expect(runtime.calls).toHaveLength(2200);
    expect(runtime.largestAppend).toBeGreaterThan(10);
    expect([consumer.ready(), consumer.lag()]).toEqual([true, 0]);
    await consumer.stop();
    expect(consumer.ready()).toBe(false);
  });

  it('takes the branch from the envelope, and only a valid trace context from the headers', async () => {
    const { send, start, runtime, finished } = await deploy(broker());
    await send([
      { key: 'bob/other', value: envelope('ada/main', 0), headers: { traceparent: TRACE } },
      { key: null, value: `\ufeff${envelope('ada/main', 1)}\r\n`, headers: { traceparent: 'x\ny' } },
    ]);
    start();
    await finished();
    expect(runtime.calls).toStrictEqual([
      { branch: 'ada/main', number: 0, traceparent: TRACE },
      { branch: 'ada/main', number: 1 },
    ]);
  });

  it('lets a slow branch hold up neither others nor heartbeats, and commits nothing past it', async () => {
    const { settings, send, start, runtime, finished, committed, logs } = await deploy(broker());
    const slow = gate();
    runtime.beforeAppend = (branch) => branch === 'ada/slow' && slow.opened;
    await send([...messagesOf('ada/fast', range(3)), ...messagesOf('ada/slow', [0])]);
    const consumer = start();
    await eventually(async () => expect(await committed()).toBe(3));
    const heartbeats = watchHeartbeats();
    await eventually(() => expect(heartbeats.length).toBeGreaterThan(1));
    await send(messagesOf('ada/fast', range(3, 3)));
    await eventually(() => expect(runtime.decided('ada/fast')).toEqual(range(6)));
    await eventually(() => expect(consumer.lag()).toBe(1));
    expect(await committed()).toBe(3);
    await eventually(async () => expect(await groupLag(settings)).toBe(4));

    slow.open();
    await finished();
    expect(logs.filter(({ message }) => message.startsWith('Joined'))).toHaveLength(1);
  });

  it.each([
    ['a log outage', new KernelError('Unavailable', 'The log is down, with secret in hand.')],
    ['an unknown error', new TypeError('Cannot read secret\n    at secret')],
  ])('retries through %s in order, and logs no content', async (_, error) => {
    const { send, start, runtime, finished, committed, size, topics, logs } = await deploy(broker());
    let down = true;
    let appends = 0;
    runtime.beforeAppend = () => {
      if (down || ++appends % 7 === 0) throw error;
    };
    await send(messagesOf('ada/main', range(200)));
    start();
    await eventually(() =>
      expect(runtime.calls.filter(({ number }) => number === 0).length).toBeGreaterThan(2),
    );
    expect(await committed()).toBe(0);

    down = false;
    await finished();
    expect(runtime.decided('ada/main')).toEqual(range(200));
    expect([await size(topics.deadLetters), await size(topics.parked)]).toEqual([0, 0]);
    expect(logs.some(({ level }) => level === 'warn')).toBe(true);
    expect(JSON.stringify(logs)).not.toContain('secret');
  });

  it('stops reading while it holds too much, and reports the rest as lag', async () => {
    const { send, start, runtime, finished } = await deploy(broker());
    const log = gate();
    runtime.beforeAppend = () => log.opened;
    await send(range(40).flatMap((number) => messagesOf(`ada/b${number}`, [0], 'x'.repeat(375_000))));
    const consumer = start();
    await eventually(() => expect(runtime.calls.length).toBeGreaterThanOrEqual(16));
    await sleep(1000);
    expect(runtime.calls.length).toBeLessThan(22);
    expect(consumer.lag()).toBe(40);

    log.open();
    await finished();
    expect(runtime.calls).toHaveLength(40);
  });

  it('commits what is in flight when it stops, so the next start repeats nothing', async () => {
    const { send, start, runtime, finished, committed } = await deploy(broker());
    const log = gate();
    runtime.beforeAppend = () => log.opened;
    await send(messagesOf('ada/main', range(100)));
    const first = start();
    await eventually(() => expect(runtime.calls).not.toHaveLength(0));
    const stopped = first.stop();
    await sleep(100);
    log.open();
    await stopped;
    expect(await committed()).toBe(runtime.calls.length);

    start();
    await finished();
    expect(runtime.calls.map(({ number }) => number)).toEqual(range(100));
  });

  it('leaves out aborted transactions and commits past their markers', async () => {
    const { kafka, topics, start, runtime, finished } = await deploy(broker());
    const producer = await transactional(kafka);
    start();
    for (const [number, end] of (['abort', 'commit', 'abort'] as const).entries()) {
      const transaction = await producer.transaction();
      await transaction.send({ topic: topics.proposals, messages: messagesOf('ada/main', [number]) });
      await transaction[end]();
    }
    await finished();
    expect(runtime.decided('ada/main')).toEqual([1]);
  });

  it('leaves out aborted transactions that overlap, or have a key like an abort marker', async () => {
    const { kafka, topics, send, size, start, runtime, finished } = await deploy(broker());
    const topic = topics.proposals;
    const outer = await (await transactional(kafka)).transaction();
    const inner = await (await transactional(kafka)).transaction();
    await outer.send({ topic, messages: messagesOf('ada/main', [0]) });
    await inner.send({ topic, messages: messagesOf('ada/main', [1]) });
    await send(messagesOf('ada/main', [2]));
    await inner.abort();
    await outer.send({ topic, messages: [{ key: Buffer.alloc(4), value: envelope('ada/main', 3) }] });
    await outer.abort();
    await eventually(async () => expect(await size(topic)).toBe(6));
    start();
    await finished();
    expect(runtime.decided('ada/main')).toEqual([2]);
  });
}
