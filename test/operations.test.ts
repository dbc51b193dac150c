import { describe, expect, it, vi } from 'vitest';
import type { FeedItem, ReplayProgress } from '#client';
import { open } from '#host';
import { handlerConnector } from '#projections';
import { committed, eventually, failure } from './support/assertions.js';
import { deployed } from './support/deployment.js';
import { scratch } from './support/scratch.js';

const nextOf = async (feed: AsyncGenerator<FeedItem, void>) => (await feed.next()).value as FeedItem;

describe.each(['embedded', 'http'] as const)('operations on the %s front', (front) => {
  const ck = deployed(() => ({ front }));

  it('feeds a key what it may read, until it is revoked', async () => {
    const { branch, granted } = await ck.branch();
    const feed = (await granted('viewer', 'open')).feed();
    const first = nextOf(feed);
    committed(await branch.put('secret/a', 1));
    const { id } = committed(await branch.put('open/a', 'x\u0000\n\ny'));
    expect((await first).event).toMatchObject({
      id: `${id}.commit`,
      data: { changes: [{ path: 'open/a', value: 'x\u0000\n\ny' }] },
    });
    await branch.revoke('viewer');
    committed(await branch.put('open/b', 1));
    expect((await failure(feed.next())).code).toBe('Forbidden');
  });

  it('starts a feed after a head or a cursor, and ends it with its client', async () => {
    const { name, branch } = await ck.branch();
    const { head } = committed(await branch.put('m/a', 1));
    const { id } = committed(await branch.put('m/a', 2));
    const client = await ck.client('admin');
    const { cursor, event } = await nextOf(client.branch(name).feed({ since: head.seq }));
    expect(event.id).toBe(`${id}.commit`);
    const resumed = client.branch(name).feed({ after: cursor });
    expect((await nextOf(resumed)).event.id).toBe(`${id}.outcome`);
    expect((await nextOf(client.feed())).event).toMatchObject({
      type: 'ck.commit.v1',
      data: { head: { seq: 0 } },
    });
    expect((await failure(branch.feed({ since: 99 }).next())).code).toBe('NotFound');
    const waiting = resumed.next();
    await client.close();
    expect((await waiting).done).toBe(true);
  });

  it('lists and retries a parked effect', async () => {
    const { name, branch } = await ck.branch();
    committed(await branch.update((draft) => [draft.effect('mail', 1), draft.effect('unheard', 2)]));
    const handler = vi.fn().mockRejectedValueOnce(new Error('No mailbox.'));
    const relay = (await ck.host.readModels()).relay({
      connectors: { mail: handlerConnector(handler) },
      backoff: { attempts: 1 },
    });
    const stop = new AbortController();
    const running = relay.run(stop.signal, (error) => expect.unreachable(String(error)));
    const parked = async () => ck.admin.outbox.list({ branch: name, state: 'parked' });
    await eventually(async () =>
      expect(await parked()).toMatchObject([{ connector: 'mail', error: 'No mailbox.' }]),
    );
    const ids = (await parked()).map(({ id }) => id);
    expect(await ck.admin.outbox.retry({ ids })).toEqual({ retried: 1 });
    await eventually(async () =>
      expect(await ck.admin.outbox.list()).toMatchObject([{ connector: 'unheard' }]),
    );
    expect((await failure(ck.admin.outbox.retry({ ids }))).code).toBe('NotFound');
    expect((await ck.admin.status()).outbox).toEqual([{ connector: 'unheard', pending: 1, parked: 0 }]);
    stop.abort();
    await running;
  });

  it('replays with progress', async () => {
    const { branch } = await ck.branch();
    committed(await branch.put('m/a', 'needle'));
    const phases = new Set<ReplayProgress['phase']>();
    const checked = await ck.admin.replay([], { check: true, onProgress: ({ phase }) => phases.add(phase) });
    expect([...phases]).toEqual(['rebuilding', 'comparing', 'done']);
    expect(checked.difference).toBeUndefined();
    expect(await ck.admin.replay(['records'])).toEqual({ projections: ['records'], events: checked.events });
    expect(await branch.search('needle')).toEqual([{ path: 'm/a', value: 'needle' }]);
    expect((await failure(ck.admin.replay(['nothing' as never]))).code).toBe('InvalidInput');
  });

  it('keeps all but the feed of a readable branch for the admin', async () => {
    const { name } = await ck.branch();
    const other = await ck.client('stranger');
    const calls = [
      () => other.status(),
      () => other.replay(),
      () => other.outbox.list(),
      () => other.outbox.retry(),
      () => other.feed().next(),
    ];
    for (const call of calls) expect((await failure(call())).code).toBe('Forbidden');
    const hidden = await failure(other.branch(name).feed().next());
    expect((await failure(other.branch('no/such').feed().next())).code).toBe(hidden.code);
  });
});

describe('onEffect', () => {
  it('gets the effects that waited and those that follow, and none again after a restart', async () => {
    const data = scratch();
    const got: unknown[] = [];
    for (const round of [0, 1]) {
      const ck = await open({ data });
      if (round === 0) committed(await ck.createBranch('ada/main'));
      const send = async (payload: string) =>
        committed(await ck.branch('ada/main').update((draft) => draft.effect('email', payload)));
      await send(`waited ${round}`);
      ck.onEffect('email', ({ payload }) => got.push(payload));
      expect(() => ck.onEffect('email', () => undefined)).toThrow('has a handler already');
      expect(() => ck.onEffect('no spaces', () => undefined)).toThrow('not valid');
      await send(`followed ${round}`);
      await eventually(() => expect(got).toContain(`followed ${round}`));
      await ck.close();
    }
    expect(got).toEqual(['waited 0', 'followed 0', 'waited 1', 'followed 1']);
  });
});
