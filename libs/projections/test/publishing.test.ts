import { describe, expect, it } from 'vitest';
import { LogSetupError } from '#log';
import { cloudEventsOf, runPublisher, type MappingOptions, type MessageKind, type Send } from '#projections';
import { cloudEventSchema, type CloudEvent, type FeedItem } from '#protocol';
import { alice, bob, put, remove, type Agent } from '../../kernel/test/world.js';
import { eventually, memoryLog, range, Rig, take } from './rig.js';

const STREAM = 'ck.publisher.kafka';

const mapped = ({ branch }: Agent, options?: MappingOptions) =>
  [...branch.events].flatMap(([revision, event]) => cloudEventsOf(event, revision, options));
const idsOf = (events: CloudEvent[]) => events.map(({ id }) => id);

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

describe('CloudEvents', () => {
  it('tells of a commit, its outcome and its effects', async () => {
    const writer = (await Rig.on()).create('ada/a b\n');
    writer.write(put('m/old', 1));
    const effect = writer.effect('mail', { to: 'x' });
    const { id, head, receipt } = writer.write(put('m/a', null), remove('m/old'), effect);
    const events = mapped(writer).slice(-3);
    const common = {
      specversion: '1.0',
      source: '/continuity-kernel/test',
      subject: 'ada/a%20b%0A',
      time: '2030-01-01T00:00:00.000Z',
    };
    const changes = [{ path: 'm/a', value: null }, { path: 'm/old' }];
    expect(events.map((event) => cloudEventSchema.parse(event))).toMatchObject([
      { ...common, id: `${id}.commit`, type: 'ck.commit.v1', data: { head, author: alice.key, changes } },
      { ...common, id: `${id}.outcome`, type: 'ck.outcome.v1', data: { disposition: 'Commit', receipt } },
      { ...common, id: effect.id, type: 'ck.effect.v1', data: { connector: 'mail', payload: { to: 'x' } } },
    ]);
  });

  it('shows nothing of rejected or quarantined content', async () => {
    const writer = (await Rig.on()).create();
    for (const connector of ['refused', 'held']) {
      writer.propose({
        operations: [put('m/poison', 'poison'), writer.effect(connector, 'poison')],
        note: 'poison',
      });
    }
    writer.propose({ operations: [{ op: 'patch', path: 'm/poison', patch: [{ op: 'poison' }] }] });
    const events = mapped(writer).slice(2);
    expect(events).toMatchObject(
      ['Reject', 'Quarantine', 'Reject'].map((disposition) => ({ data: { disposition } })),
    );
    expect(JSON.stringify(events)).not.toContain('poison');
  });

  it('sends large content by reference', async () => {
    const writer = (await Rig.on()).create();
    const { id } = writer.write(put('m/a', 'é'.repeat(600)), writer.effect('mail', 'é'.repeat(600)));
    const [commit, , effect] = mapped(writer, { contentBytes: 1000 }).slice(-3);
    const dataref = `/v1/attempt?branch=ada%2Fmain&id=${id}`;
    expect([commit, effect]).toMatchObject([{ dataref, data: { changed: 1 } }, { dataref }]);
    expect(JSON.stringify([commit, effect])).not.toContain('é');
  });

  it('shows a reader of one prefix only those changes and its own outcomes', async () => {
    const writer = (await Rig.on()).create();
    const own = writer.branch
      .enrol(bob, { actions: ['write', 'transition:Ordinary'], prefix: 'open' })
      .write(put('open/b', 1));
    writer.write(put('open2/secret', 1));
    const operations = [put('open/a', 1), put('secret/a', 1), writer.effect('mail', 'secret')];
    const mixed = writer.commit({ operations, note: 'the secret is 1' });
    const reader = { prefixes: ['open'], principal: bob.key };
    const events = mapped(writer, { reader });
    expect(idsOf(events)).toEqual([`${own.id}.commit`, `${own.id}.outcome`, `${mixed.id}.commit`]);
    expect(events[2]?.data).toMatchObject({ changed: 1, changes: [{ path: 'open/a' }] });
    expect(JSON.stringify(events)).not.toContain('secret');
    expect(mapped(writer, { reader, contentBytes: 1 }).at(-1)?.dataref).toBe(
      `/v1/diff?branch=ada%2Fmain&from=${mixed.head!.seq - 1}&to=${mixed.head!.seq}`,
    );
  });
});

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

describe.each([{ branch: 'ada/main' }, { branch: undefined }])(
  'the feed of the branch $branch',
  ({ branch }) => {
    const eventsOf = (items: FeedItem[]) => items.map(({ event }) => event);

    it('resumes exactly after every cursor', async () => {
      const rig = await Rig.on();
      const writer = rig.create();
      writer.write(put('m/a', 1), writer.effect(), writer.effect());
      writer.propose({ operations: [writer.effect('refused')] });
      for (const index of range(70)) writer.write(put('m/a', index));
      await rig.flush();
      const items = await take(rig.models.feed({ branch }), mapped(writer).length);
      expect(eventsOf(items)).toEqual(mapped(writer));
      for (const [index, { cursor }] of items.slice(0, 8).entries()) {
        expect(await take(rig.models.feed({ branch, after: cursor }), 2)).toEqual(
          items.slice(index + 1, index + 3),
        );
      }
    });

    it('waits for what comes, asks for rights again, and ends on abort or close', async () => {
      const rig = await Rig.on();
      const writer = rig.create();
      await rig.flush();
      let prefixes = [''];
      const stop = new AbortController();
      const reader = async () => ({ prefixes });
      const live = rig.models.feed({ branch, reader, signal: stop.signal })[Symbol.asyncIterator]();
      await live.next();
      await live.next();
      const next = live.next();
      prefixes = ['open'];
      writer.write(put('secret/a', 1));
      const { id } = writer.write(put('open/a', 1));
      await rig.flush();
      expect((await next).value).toMatchObject({ event: { id: `${id}.commit` } });
      const last = live.next();
      stop.abort();
      expect((await last).done).toBe(true);
      const rest = take(rig.models.feed({ branch, after: 'now' }), 1);
      await rig.models.close();
      expect(await rest).toEqual([]);
    });

    it.each(['nonsense', '1~2-00000000', '1~2@00000000'])('refuses the cursor %s', async (after) => {
      const rig = await Rig.on();
      rig.create();
      await rig.flush();
      await expect(take(rig.models.feed({ branch, after }), 1)).rejects.toMatchObject({
        code: 'InvalidInput',
      });
    });
  },
);
