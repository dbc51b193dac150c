import { describe, expect, it } from 'vitest';
import { cloudEventSchema } from '#protocol';
import { alice, bob, put, remove } from '../../kernel/test/world.js';
import { idsOf, mapped } from './mapped.js';
import { Rig } from './rig.js';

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
