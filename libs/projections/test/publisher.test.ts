import { describe, expect, it } from 'vitest';
import { LogSetupError } from '#log';
import { runPublisher, type MessageKind, type Send } from '#projections';
import { cloudEventSchema, type CloudEvent } from '#protocol';
import { eventually } from '../../../test/support/assertions.js';
import { range } from '../../../test/support/lists.js';
import { put } from '../../kernel/test/world.js';
import { idsOf, mapped } from './mapped.js';
import { memoryLog, Rig } from './rig.js';

const STREAM = 'ck.publisher.kafka';

/** A double for the broker. */
class Broker {
  readonly topics: Record<MessageKind, CloudEvent[]> = { commits: [], outcomes: [], effects: [] };
  /** Sends of this kind store their first message and then throw. */
  failing: MessageKind | undefined;

  send: Send = async (kind, messages) => {
    for (const { key, value } of messages) {
      const event = cloudEventSchema.parse(JSON.parse(value));
      expect(key).toBe(event.data.branch);
      this.topics[kind].push(event);
      if (kind === this.failing) throw new Error('The broker is down.');
    }
  };

  /** As a consumer sees them that drops repeated ids. */
  seqs(branch = 'ada/main') {
    const first = new Map(this.topics.commits.map((event) => [event.id, event.data]));
    return [...first.values()].filter((data) => data.branch === branch).map(({ head }) => head?.seq);
  }
}

function publish(rig: Rig, send: Send) {
  return rig.run((signal, onError) =>
    runPublisher({ log: rig.log, send, timing: rig.clock }, signal, onError),
  );
}

async function publishUntil(rig: Rig, send: Send, check: () => void) {
  const stop = publish(rig, send);
  await eventually(check);
  await stop();
}

/** One commit by each, in this order in the log. */
async function writeEach(rig: Rig, value: number, ...writers: ReturnType<Rig['create']>[]) {
  for (const writer of writers) {
    writer.write(put('m/a', value));
    await rig.flush();
  }
}

describe('the publisher', () => {
  it('sends everything once, goes quiet, and resumes where it stopped', async () => {
    const [rig, broker] = [await Rig.on(), new Broker()];
    const writer = rig.create();
    writer.write(put('m/a', 1), writer.effect());
    await rig.flush();
    const stop = publish(rig, broker.send);
    await rig.clock.until(500, async () => expect(await rig.log.length(STREAM)).toBe(2));
    for (const step of range(20)) {
      rig.clock.advance(60_000 + step);
      await new Promise(setImmediate);
    }
    expect(await rig.log.length(STREAM)).toBe(2);
    await stop();
    writer.write(put('m/a', 2));
    await rig.flush();
    publish(rig, broker.send);
    await eventually(() => expect(broker.topics.outcomes).toHaveLength(3));
    expect(idsOf(Object.values(broker.topics).flat()).sort()).toEqual(idsOf(mapped(writer)).sort());
    expect(rig.errors).toEqual([]);
  });

  it('repeats only the kind that failed, and keeps the order', async () => {
    const [rig, broker] = [await Rig.on(), new Broker()];
    const writer = rig.create();
    for (const index of range(5)) writer.write(put('m/a', index));
    await rig.flush();
    broker.failing = 'commits';
    publish(rig, broker.send);
    await rig.clock.until(1000, () => expect(rig.errors.length).toBeGreaterThan(2));
    broker.failing = undefined;
    await rig.clock.until(1000, () => expect(broker.seqs()).toEqual(range(6)));
    expect(broker.topics.outcomes).toHaveLength(6);
  });

  it('leaves the work to one of several, and hands it on when that one stops', async () => {
    const [rig, broker] = [await Rig.on(), new Broker()];
    const writer = rig.create();
    const senders = new Set<number>();
    const stops = range(3).map((index) =>
      publish(rig, (kind, messages) => (senders.add(index), broker.send(kind, messages))),
    );
    for (const seq of range(6)) {
      if (seq === 4) await stops[[...senders][0]!]!();
      writer.write(put('m/a', seq));
      await rig.flush();
      await rig.clock.until(seq < 4 ? 0 : 100, () => expect(broker.seqs()).toEqual(range(seq + 2)));
      expect(senders.size).toBe(seq < 4 ? 1 : 2);
    }
    expect(broker.topics.commits).toHaveLength(7);
  });

  it('takes over from one that stalls, whose late sends are only repeats', async () => {
    const [rig, broker] = [await Rig.on(), new Broker()];
    const writer = rig.create();
    await rig.flush();
    const stalled: (() => void)[] = [];
    const stopStalled = publish(rig, (kind, messages) =>
      new Promise<void>((wake) => stalled.push(wake)).then(() => broker.send(kind, messages)),
    );
    await eventually(() => expect(stalled).toHaveLength(2));
    writer.write(put('m/a', 1));
    await rig.flush();
    publish(rig, broker.send);
    await rig.clock.until(1000, () => expect(broker.seqs()).toEqual([0, 1]));
    for (const wake of stalled) wake();
    await stopStalled();
    writer.write(put('m/a', 2));
    await rig.flush();
    await eventually(() =>
      expect(broker.topics.commits.map(({ data }) => data.head?.seq)).toEqual([0, 1, 0, 2]),
    );
  });

  it('waits at a fault further along the log, and does not take it for another history', async () => {
    const [rig, broker] = [await Rig.on(), new Broker()];
    const writer = rig.create();
    await rig.flush();
    const { readAll } = rig.log;
    rig.log.readAll = (after, limit) =>
      after === undefined
        ? readAll(after, limit)
        : Promise.reject(new LogSetupError('An event is unreadable.'));
    publish(rig, broker.send);
    await rig.clock.until(1000, () => expect(rig.errors.length).toBeGreaterThan(2));
    rig.log.readAll = readAll;
    writer.write(put('m/a', 1));
    await rig.flush();
    await rig.clock.until(1000, () => expect(broker.seqs()).toEqual([0, 1]));
    expect(broker.topics.commits).toHaveLength(2);
  });

  it.each(['damage', 'lose'] as const)(
    'holds a branch at a bad event until it is repaired: %s',
    async (fault) => {
      const [rig, broker] = [await Rig.on(), new Broker()];
      const writers = [rig.create(), rig.create('bob/main')];
      rig.log[fault]('ada/main', writers[0]!.branch.stored.length);
      // The second run starts past the bad event, and only there meets its successor.
      for (const seq of [1, 2]) {
        for (const writer of writers) writer.write(put('m/a', seq));
        await rig.flush();
        const stop = publish(rig, broker.send);
        await eventually(() => expect(broker.seqs('bob/main')).toEqual(range(seq + 1)));
        await stop();
      }
      expect(broker.seqs()).toEqual([0]);
      expect(rig.errors).toMatchObject([{ code: 'DamagedStore' }]);
      rig.log.damaged.clear();
      rig.log.lost.clear();
      publish(rig, broker.send);
      await eventually(() => expect(broker.seqs()).toEqual([0, 1, 2]));
    },
  );

  it('sends a lost event that lies before an earlier stop, when both are repaired at once', async () => {
    const [rig, broker] = [await Rig.on(), new Broker()];
    const [ada, bob, eve] = [rig.create(), rig.create('bob/main'), rig.create('eve/main')];
    rig.log.lose('bob/main', bob.branch.stored.length);
    await writeEach(rig, 1, bob, eve);
    await publishUntil(rig, broker.send, () => expect(broker.seqs('eve/main')).toEqual(range(2)));
    rig.log.damage('ada/main', ada.branch.stored.length);
    await writeEach(rig, 2, ada, bob, eve);
    await publishUntil(rig, broker.send, () => expect(broker.seqs('eve/main')).toEqual(range(3)));
    rig.log.damaged.clear();
    rig.log.lost.clear();
    publish(rig, broker.send);
    await eventually(() => expect([broker.seqs(), broker.seqs('bob/main')]).toEqual([range(2), range(3)]));
  });

  it('remembers a stop that it met with nothing to send', async () => {
    const [rig, broker] = [await Rig.on(), new Broker()];
    const [ada, bob] = [rig.create(), rig.create('bob/main')];
    rig.log.lose('ada/main', ada.branch.stored.length);
    await writeEach(rig, 1, ada, bob);
    await publishUntil(rig, broker.send, () => expect(broker.seqs('bob/main')).toEqual([0, 1]));
    await writeEach(rig, 2, ada);
    await publishUntil(rig, broker.send, () => expect(rig.errors).toHaveLength(1));
    rig.log.lost.clear();
    await publishUntil(rig, broker.send, () => expect(broker.seqs()).toEqual([0, 1, 2]));
  });

  it('passes over nothing when a second repair comes while it sends all again', async () => {
    const [rig, broker] = [await Rig.on(), new Broker()];
    const [ada, bob, eve] = [rig.create(), rig.create('bob/main'), rig.create('eve/main')];
    // More than a page, so that a run can end before the lost event.
    for (const value of range(500)) eve.write(put('m/a', value));
    await rig.flush();
    rig.log.lose('bob/main', bob.branch.stored.length);
    await writeEach(rig, 1, bob, eve);
    await publishUntil(rig, broker.send, () => expect(broker.seqs('eve/main')).toHaveLength(502));
    rig.log.damage('ada/main', ada.branch.stored.length);
    await writeEach(rig, 2, ada, bob, eve);
    await publishUntil(rig, broker.send, () => expect(broker.seqs('eve/main')).toHaveLength(503));

    rig.log.lost.clear();
    const stop = new AbortController();
    await runPublisher(
      { log: rig.log, send: async () => stop.abort(), timing: rig.clock },
      stop.signal,
      () => {},
    );
    rig.log.damaged.clear();
    await publishUntil(rig, broker.send, () =>
      expect([broker.seqs(), broker.seqs('bob/main')]).toEqual([range(2), range(3)]),
    );
  });

  it('sends a stopped branch too when the history is whole in another store', async () => {
    const [rig, broker] = [await Rig.on(), new Broker()];
    const writer = rig.create();
    rig.log.damage('ada/main', writer.branch.stored.length);
    writer.write(put('m/a', 1));
    await rig.flush();
    const stop = publish(rig, broker.send);
    await eventually(() => expect(broker.seqs()).toEqual([0]));
    await stop();

    const copy = await memoryLog();
    await copy.append(STREAM, 0, await rig.log.read(STREAM, 0, 100));
    await rig.flush(copy);
    rig.log.inner = copy;
    rig.log.damaged.clear();
    publish(rig, broker.send);
    await eventually(() => expect(broker.seqs()).toEqual([0, 1]));
  });
});
