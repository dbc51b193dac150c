import { describe, expect, it } from 'vitest';
import {
  handlerConnector,
  sendConnector,
  type EffectHandler,
  type Message,
  type RelayOptions,
} from '#projections';
import { eventually } from '../../../../test/support/assertions.js';
import { range } from '../../../../test/support/lists.js';
import { alice } from '../../../kernel/test/world.js';
import { Rig, type Backend } from '../rig.js';

function startRelay(
  rig: Rig,
  handlers: Record<string, EffectHandler>,
  options: RelayOptions = {},
  models = rig.models,
) {
  const relay = models.relay(options);
  for (const [name, handler] of Object.entries(handlers)) relay.add(name, handlerConnector(handler));
  return { relay, stop: rig.run((signal, onError) => relay.run(signal, onError)) };
}

async function outboxOf(rig: Rig, query: object = {}) {
  await rig.models.catchUp();
  return rig.models.outbox({ limit: 1000, ...query });
}

const drained = (rig: Rig, query: object = {}) =>
  eventually(async () => expect(await outboxOf(rig, query)).toEqual([]));

export function relaying(backend: Backend) {
  describe('the relay', () => {
    it('passes over fields that a later release adds to a record, and refuses a later format', async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      const effect = writer.effect('mail');
      writer.write(effect);
      await rig.flush();
      const record = (revision: number, fields: object) =>
        rig.log.append('ck.delivery.mail', revision, [
          { type: 'Delivery', data: Buffer.from(JSON.stringify(fields)) },
        ]);
      const lease = { holder: 'later', until: 0, zone: 'eu' };
      await record(0, { format: 1, lease, delivered: [effect.id], tookMs: 5 });
      expect(await outboxOf(rig)).toEqual([]);
      await record(1, { format: 2 });
      await expect(outboxOf(rig)).rejects.toMatchObject({ code: 'UnsupportedFormat' });
    });

    it('lets effects wait for their connector, and sends none again after the read models are deleted', async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create('ada/x\u0000y');
      const [mail, queued] = [
        writer.effect('mail', JSON.parse('{"__proto__":"x\\u0000y"}')),
        writer.effect('queue', null),
      ];
      const { head } = writer.write(mail, queued);
      await rig.flush();
      const got: unknown[] = [];
      const { relay, stop } = startRelay(rig, { mail: (effect) => got.push(effect) });
      await drained(rig, { connector: 'mail' });
      expect(got).toMatchObject([
        { id: mail.id, branch: 'ada/x\u0000y', head, author: alice.key, attempt: 1 },
      ]);
      expect(JSON.stringify(got)).toContain('"payload":{"__proto__":"x\\u0000y"}');
      expect(await outboxOf(rig)).toMatchObject([{ id: queued.id, state: 'pending', attempts: 0, seq: 1 }]);

      const sent: Message[] = [];
      relay.add(
        'queue',
        sendConnector(async (_, messages) => void sent.push(...messages)),
      );
      await drained(rig);
      expect(sent.map(({ key, value }) => [key, JSON.parse(value)])).toMatchObject([
        ['ada/x\u0000y', { id: queued.id, data: { payload: null } }],
      ]);
      await stop();

      await rig.models.close();
      await backend.remove(rig.url);
      rig.models = await rig.open();
      const later = writer.effect('mail');
      writer.write(later);
      await rig.flush();
      startRelay(rig, { mail: (effect) => got.push(effect) });
      await drained(rig);
      expect(got).toMatchObject([{ id: mail.id }, { id: later.id }]);
      expect(rig.errors).toEqual([]);
    });

    it('backs off, parks, and delivers after a retry, while later effects pass', async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      const [bad, good] = [writer.effect('mail', 'bad'), writer.effect('mail', 'good')];
      writer.write(bad, good);
      await rig.flush();
      let mended = false;
      const results: string[] = [];
      const mail: EffectHandler = ({ payload }) => {
        if (payload === 'bad' && !mended) throw new Error('no\u0000 such address');
      };
      const backoff = { firstMs: 100_000, attempts: 3 };
      startRelay(rig, { mail }, { backoff, onDelivery: (_, result) => results.push(result) });
      for (const attempts of [1, 2]) {
        await eventually(async () =>
          expect(await outboxOf(rig)).toMatchObject([{ id: bad.id, attempts, state: 'pending' }]),
        );
        const pause = (await outboxOf(rig))[0]!.due! - rig.clock.now();
        expect(pause).toBeGreaterThan(75_000 * attempts);
        expect(pause).toBeLessThanOrEqual(100_000 * attempts);
        rig.clock.advance(pause);
      }
      const parked = [
        { id: bad.id, attempts: 3, state: 'parked', error: 'no\u0000 such address', due: undefined },
      ];
      await eventually(async () => expect(await outboxOf(rig)).toMatchObject(parked));
      expect((await rig.models.status()).outbox).toEqual([{ connector: 'mail', pending: 0, parked: 1 }]);
      expect((await rig.models.replay(['outbox'], { check: true })).difference).toBeUndefined();
      mended = true;
      expect(await rig.models.retryEffects({ connector: 'other' })).toBe(0);
      expect(await rig.models.retryEffects({ ids: [bad.id] })).toBe(1);
      await drained(rig);
      await eventually(() =>
        expect(results).toEqual(['delivered', 'failed', 'failed', 'parked', 'delivered']),
      );
    });

    it('lets a receiver that never answers hold up no other, and times it out', async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      writer.write(writer.effect('dead'));
      await rig.flush();
      const signals: AbortSignal[] = [];
      const dead: EffectHandler = ({ signal }) => new Promise(() => signals.push(signal));
      startRelay(rig, { dead, mail: () => undefined }, { backoff: { attempts: 1 } });
      await eventually(() => expect(signals).toHaveLength(1));
      writer.write(writer.effect('mail'));
      await rig.flush();
      await drained(rig, { connector: 'mail' });
      expect(signals[0]?.aborted).toBe(false);
      rig.clock.advance(15_000);
      await eventually(async () =>
        expect(await outboxOf(rig)).toMatchObject([{ error: 'The receiver did not answer in 15000 ms.' }]),
      );
      expect(signals[0]?.aborted).toBe(true);
    });

    it('delivers each effect once, in order, with several relays', async () => {
      const rig = await Rig.on(backend);
      const writers = [rig.create(), rig.create('bob/main')];
      const got: string[] = [];
      const rivals = [rig.models, await rig.open(), await rig.open(rig.log, 'sqlite::memory:')];
      for (const models of rivals) startRelay(rig, { mail: ({ id }) => got.push(id) }, {}, models);
      for (const round of range(4)) {
        for (const writer of writers) writer.write(...range(20).map(() => writer.effect('mail', round)));
        await rig.flush();
      }
      await drained(rig);
      for (const { scope } of writers) {
        expect(got.filter((id) => id.startsWith(scope))).toEqual(
          range(80).map((index) => `${scope}.e${index}`),
        );
      }
      expect(rig.errors).toEqual([]);
    });

    it('takes over from a relay that was cut off, under the same id, once its lease ends', async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      const sent = writer.effect('mail');
      writer.write(sent);
      await rig.flush();
      const got: [string, number][] = [];
      const start = rig.clock.now();
      const first = startRelay(rig, { mail: (effect) => (got.push([effect.id, 0]), (rig.log.down = true)) });
      await eventually(() => expect(rig.errors).toMatchObject([{ code: 'Unavailable' }]));
      await first.stop();
      rig.log.down = false;
      startRelay(rig, { mail: (effect) => got.push([effect.id, rig.clock.now() - start]) });
      await rig.clock.until(2000, () => expect(got).toHaveLength(2));
      expect(got[1]?.[0]).toBe(sent.id);
      expect(got[1]?.[1]).toBeGreaterThanOrEqual(22_000);
      await drained(rig);
    });

    it('keeps its results through an outage of the log', async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      writer.write(writer.effect());
      await rig.flush();
      let deliveries = 0;
      startRelay(rig, { mail: () => (rig.log.down = ++deliveries === 1) });
      await rig.clock.until(30_000, () => expect(rig.errors.length).toBeGreaterThan(2));
      rig.log.down = false;
      await rig.clock.until(1000, async () => expect(await outboxOf(rig)).toEqual([]));
      expect(deliveries).toBe(1);
    });
  });
}
