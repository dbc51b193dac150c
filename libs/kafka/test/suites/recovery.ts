import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { ensureTopics, type Submit } from '#kafka';
import { KernelError } from '#protocol';
import { eventually } from '../../../../test/support/assertions.js';
import { range } from '../../../../test/support/lists.js';
import { deploy, type Broker } from '../deployment.js';
import { messagesOf } from '../envelopes.js';

const BRANCHES = range(12).map((number) => `ada/b${number}`);
const rounds = (numbers: number[]) =>
  numbers.flatMap((n) => BRANCHES.flatMap((branch) => messagesOf(branch, [n])));

export function recoverySuite(broker: Broker) {
  it('starts again after a failure that kafkajs does not retry', async () => {
    const { settings, send, start, runtime, finished, logs } = await deploy(broker(), {}, false);
    const consumer = start();
    await eventually(() => expect(logs).toContainEqual(expect.objectContaining({ level: 'error' })));
    expect(consumer.ready()).toBe(false);

    await ensureTopics(settings);
    await send(messagesOf('ada/main', [0]));
    await finished();
    expect(runtime.decided('ada/main')).toEqual([0]);
  });

  it('starts again after a running consumer crashes, here because its topic is deleted', async () => {
    const { settings, send, start, runtime, finished, logs, admin, topics } = await deploy(broker());
    const consumer = start();
    await eventually(() => expect(consumer.ready()).toBe(true));
    await admin.deleteTopics({ topics: [topics.parked] });
    await eventually(() => expect(logs).toContainEqual(expect.objectContaining({ level: 'error' })));

    await ensureTopics(settings, ['parked']);
    await send(messagesOf('ada/main', [0]));
    await finished();
    expect(runtime.decided('ada/main')).toEqual([0]);
  });

  it('loses and reorders nothing while members join and leave, parked branches included', async () => {
    const { send, start, runtime, finished, topics } = await deploy(broker(), { partitions: 4 });
    const stopped = new Set(BRANCHES.slice(0, 5));
    runtime.beforeAppend = async (branch) => {
      await sleep(30);
      if (stopped.has(branch)) throw new KernelError('DamagedStore', 'This branch cannot go on.');
    };
    const calls = [0, 0];
    const counted =
      (member: number): Submit =>
      (text, meta) => {
        calls[member]!++;
        return runtime.submit(text, meta);
      };
    let sent = 0;
    const sendUntil = (done: () => boolean) =>
      eventually(async () => {
        await send(rounds(range(3, sent)));
        sent += 3;
        expect(done()).toBe(true);
      });

    const first = start(counted(0));
    await sendUntil(() => first.parkedBranches() === 5);
    const second = start(counted(1));
    await sendUntil(() => first.ready() && second.ready() && calls[1]! > 50);
    const before = calls[0]!;
    await sendUntil(() => calls[0]! > before + 50);
    const leaving = first.stop();
    stopped.clear();
    await send(rounds(range(50, sent)));
    await leaving;
    await finished();
    await finished(topics.parked);
    for (const branch of BRANCHES) expect(runtime.decided(branch)).toEqual(range(sent + 50));
  });

  it('keeps a member without partitions ready, and lets it take over', async () => {
    const { send, start, runtime, finished, logs } = await deploy(broker());
    const deciders: number[] = [];
    const members = range(2).map((member) =>
      start((text, meta) => {
        deciders.push(member);
        return runtime.submit(text, meta);
      }),
    );
    await eventually(() => {
      expect(JSON.stringify(logs)).toContain('.proposals":[]');
      expect(members.map((member) => member.ready())).toEqual([true, true]);
    });
    await send(messagesOf('ada/main', [0]));
    await finished();
    // Which of them got the partition depends on their random ids.
    const owner = deciders[0]!;
    await members[owner]!.stop();
    await send(messagesOf('ada/main', [1]));
    await finished();
    expect(runtime.decided('ada/main')).toEqual([0, 1]);
    expect(deciders).toEqual([owner, 1 - owner]);
    expect(logs.filter(({ level }) => level === 'error')).toEqual([]);
  });

  it('follows the proposals topic when it gains partitions that the parking topic lacks', async () => {
    const { send, start, runtime, finished, topics, admin, size } = await deploy(broker());
    await admin.createPartitions({ topicPartitions: [{ topic: topics.proposals, count: 3 }] });
    await eventually(async () => expect(await admin.fetchTopicOffsets(topics.proposals)).toHaveLength(3));
    const faults = new Set(BRANCHES);
    runtime.beforeAppend = (branch) => {
      if (faults.delete(branch)) throw new KernelError('RateLimited', 'Too fast.');
    };
    await send(rounds(range(5)));
    start();
    await finished();
    await finished(topics.parked);
    for (const branch of BRANCHES) expect(runtime.decided(branch)).toEqual(range(5));
    expect(await size(topics.parked)).toBe(60);
  });

  it('goes on after the broker restarts under load, and so does a producer', async () => {
    const { send, start, runtime, finished, producer } = await deploy(broker(), {
      partitions: 3,
      sessionTimeoutMs: 4000,
    });
    runtime.beforeAppend = () => sleep(300);
    await send(rounds(range(600)));
    const consumer = start();
    await eventually(() => expect(runtime.decided(BRANCHES[0]!)).not.toHaveLength(0));

    const restarted = broker().restart();
    await eventually(() => expect(consumer.ready()).toBe(false));
    await eventually(() => send(rounds(range(50, 600))));
    await restarted;
    runtime.beforeAppend = () => undefined;
    await finished();
    for (const branch of BRANCHES) expect(runtime.decided(branch)).toEqual(range(650));
    await eventually(async () => expect([consumer.ready(), await producer.ready()]).toEqual([true, true]));
  });
}
