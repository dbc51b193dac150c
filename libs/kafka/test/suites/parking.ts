import { expect, it } from 'vitest';
import { KernelError, type ErrorCode } from '#protocol';
import { eventually } from '../../../../test/support/assertions.js';
import { range } from '../../../../test/support/lists.js';
import { deploy, headersOf, type Broker } from '../deployment.js';
import { messagesOf } from '../envelopes.js';
import type { RuntimeDouble } from '../runtime-double.js';

/** Branches fail with their code for as long as they are in the returned map. */
function breakBranches(runtime: RuntimeDouble, codes: Record<string, ErrorCode>) {
  const faults = new Map(Object.entries(codes));
  runtime.beforeAppend = (branch) => {
    const code = faults.get(branch);
    if (code) throw new KernelError(code, 'This branch cannot go on.');
  };
  return faults;
}

export function parkingSuite(broker: Broker) {
  it('parks a branch for each of its faults, and each returns by itself and in order', async () => {
    const { send, start, runtime, finished, size, topics } = await deploy(broker(), { partitions: 3 });
    const codes = ['DamagedStore', 'UnsupportedFormat', 'Overloaded', 'RateLimited'] as const;
    const broken = codes.map((code) => `ada/${code}`);
    const faults = breakBranches(runtime, Object.fromEntries(codes.map((code) => [`ada/${code}`, code])));
    const sendAll = (numbers: number[]) =>
      send(
        numbers.flatMap((number) => [...broken, 'ada/well'].flatMap((name) => messagesOf(name, [number]))),
      );
    const consumer = start();
    await sendAll(range(100));
    await finished();
    expect(runtime.decided('ada/well')).toEqual(range(100));
    expect([await size(topics.parked), consumer.parkedBranches()]).toEqual([400, 4]);

    for (const branch of broken.slice(1)) faults.delete(branch);
    await sendAll(range(50, 100));
    await eventually(() => expect(consumer.parkedBranches()).toBe(1));
    await finished();
    for (const branch of broken.slice(1)) expect(runtime.decided(branch)).toEqual(range(150));
    expect(runtime.decided(broken[0]!)).toEqual([]);

    faults.clear();
    await eventually(() => expect(consumer.parkedBranches()).toBe(0));
    await finished(topics.parked);
    const parked = await size(topics.parked);
    await sendAll([150]);
    await finished();
    for (const branch of broken) expect(runtime.decided(branch)).toEqual(range(151));
    expect([await size(topics.parked), await size(topics.deadLetters)]).toEqual([parked, 0]);
  });

  it('keeps newer proposals behind parked ones after a restart', async () => {
    const { send, start, runtime, finished, committed, read, topics } = await deploy(broker());
    const faults = breakBranches(runtime, { 'ada/main': 'DamagedStore' });
    await send(messagesOf('ada/main', range(300)));
    const first = start();
    await finished();
    await first.stop();
    expect(await committed(topics.parked)).toBe(0);

    faults.clear();
    runtime.admit = ({ number }) => {
      if (number === 5) throw new KernelError('DeadAllocation', 'The allocation has ended.');
    };
    await send(messagesOf('ada/main', range(20, 300)));
    start();
    await finished();
    await finished(topics.parked);
    expect(runtime.decided('ada/main')).toEqual(range(320).filter((number) => number !== 5));
    expect((await read(topics.deadLetters)).map(headersOf)).toMatchObject([
      { 'ck-error': 'DeadAllocation', 'ck-origin': `${topics.proposals}/0/5` },
    ]);
  });

  it('serves a parked branch that lies behind a backlog too large for memory, then the backlog', async () => {
    const { send, start, runtime, finished, topics, size } = await deploy(broker());
    const faults = breakBranches(runtime, { 'ada/stuck': 'DamagedStore', 'ada/busy': 'Overloaded' });
    const payload = 'x'.repeat(150_000);
    await send([
      ...messagesOf('ada/stuck', range(100), payload),
      ...messagesOf('ada/busy', range(60), payload),
    ]);
    const consumer = start();
    await finished();

    faults.delete('ada/busy');
    await eventually(() => expect(runtime.decided('ada/busy')).toEqual(range(60)));
    expect(runtime.decided('ada/stuck')).toEqual([]);
    faults.clear();
    await finished(topics.parked);
    expect(runtime.decided('ada/stuck')).toEqual(range(100));
    expect(runtime.calls.filter(({ number }) => number === 99)).toHaveLength(1);
    expect(await size(topics.parked)).toBe(160);
    await eventually(() => expect(consumer.parkedBranches()).toBe(0));
  });

  it('lets a branch go on when retention drops its parked proposals', async () => {
    const { send, start, runtime, finished, topics, admin, size } = await deploy(broker());
    const faults = breakBranches(runtime, { 'ada/main': 'DamagedStore' });
    await send(messagesOf('ada/main', range(60), 'x'.repeat(150_000)));
    const consumer = start();
    await finished();
    expect(await size(topics.parked)).toBe(60);
    await admin.deleteTopicRecords({ topic: topics.parked, partitions: [{ partition: 0, offset: '55' }] });

    faults.clear();
    await send(messagesOf('ada/main', [60]));
    await finished();
    await finished(topics.parked);
    await eventually(() => expect(consumer.parkedBranches()).toBe(0));
    // Those that were in memory are still decided.
    const held = runtime.decided('ada/main').length - 6;
    expect(held).toBeLessThan(55);
    expect(runtime.decided('ada/main')).toEqual([...range(held), ...range(6, 55)]);
  });
}
