import { describe, expect, it } from 'vitest';
import { isUnder, signObject, type Outcome } from '#protocol';
import { range } from '../../../../test/support/lists.js';
import {
  admin,
  alice,
  bob,
  put,
  remove,
  START,
  type Agent,
  type Fields,
} from '../../../kernel/test/world.js';
import { Rig, type Backend } from '../rig.js';

const branch = 'ada/main';
const all = { branch, prefixes: [''], limit: 100 };
/** Their order by UTF-16 code unit is not their order by code point, by locale or by case. */
const ODD = [
  'x\u0000y',
  'x',
  'X',
  '\uffee',
  '😀',
  'é',
  '__proto__',
  "'; DROP TABLE heads_1; --",
  'a%2Fb',
  'a\nb',
  '_',
];

/** The reviewer proposes the held fields again, with its approval. */
function approve(reviewer: Agent, held: Outcome, fields: Fields) {
  if (held.receipt.type !== 'QuarantineReceiptV1') throw new Error('It was not held.');
  const { branch, id: attempt, review, principal: author } = held.receipt;
  const body = { type: 'approval', branch, attempt, review, expiresAt: START + 600_000 } as const;
  const approval = signObject('WitnessV1', body, reviewer.signer).value;
  return reviewer.commit({
    ...fields,
    requirements: [{ type: 'approval', approval }],
    link: { attempt, author },
  });
}

export function queries(backend: Backend) {
  describe('queries', () => {
    it('lists branches in the order of their names, by subject and by search', async () => {
      const rig = await Rig.on(backend);
      const names = [...ODD.map((name) => `ada/${name}`), 'ada!/main', 'ada2/Main'];
      for (const name of names) rig.create(name);
      rig.world.branch('ada/unborn').open(alice);
      const models = await rig.project();
      const listed = async (query: object) =>
        (await models.branches({ limit: 100, ...query })).map((row) => row.branch);
      names.sort();
      expect(await listed({})).toEqual(names);
      expect(await listed({ after: names[3], limit: 2 })).toEqual(names.slice(4, 6));
      expect(await listed({ subject: 'ada' })).toEqual(names.filter((name) => isUnder(name, 'ada')));
      expect(await listed({ search: 'MAI' })).toEqual(['ada!/main', 'ada2/Main']);
      expect(await listed({ search: '\u0000' })).toEqual(['ada/x\u0000y']);
      expect(await listed({ search: '_' })).toEqual(
        ['ada/_', 'ada/__proto__', "ada/'; DROP TABLE heads_1; --"].sort(),
      );
    });

    it("keeps a branch's row equal to its fold through a handoff", async () => {
      const rig = await Rig.on(backend);
      const { branch: stream } = rig.create();
      const expectRow = async () => {
        const { handoff, ...row } = stream.row;
        expect(await (await rig.project()).branches({ limit: 5 })).toEqual([{ ...row, time: START }]);
      };
      await expectRow();
      const target = stream.fence(bob);
      await expectRow();
      expect(stream.row.status).toBe('Frozen');
      target.commit(target.activation());
      await expectRow();
      stream.fence(alice);
      await expectRow();
      expect((await rig.models.replay([], { check: true })).difference).toBeUndefined();
    });

    it('gives the history of a branch, of whole-segment prefixes and of an author', async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      const first = writer.commit({
        operations: [put('t/red', 1), put('t/red2', 1), put('t/red!', 1)],
        note: 'x\u0000y',
      });
      writer.write(put('t/r_d', 1));
      const many = range(30).map((index) => `t/red/${index}`);
      writer.write(put('t/a', 1), ...many.map((path) => put(path, 1)), writer.effect());
      writer.branch
        .enrol(bob, { actions: ['write', 'transition:Ordinary'], prefix: 't' })
        .write(remove('t/red'));
      const models = await rig.project();
      const seqs = async (query: object) =>
        (await models.log({ ...all, ...query })).map(({ head }) => head.seq);

      expect(await seqs({})).toEqual([5, 4, 3, 2, 1, 0]);
      expect(await seqs({ before: 4, limit: 2 })).toEqual([3, 2]);
      expect(await seqs({ author: bob.key })).toEqual([5]);
      expect(await seqs({ prefixes: ['t/red'], author: alice.key, limit: 1 })).toEqual([3]);
      expect(await seqs({ prefixes: ['t/r_d', 't/red2'] })).toEqual([2, 1]);
      expect(await seqs({ prefixes: [] })).toEqual([]);
      expect(await seqs({ prefixes: [...range(1000).map((index) => `u/${index}`), 't/a'] })).toEqual([3]);
      expect(await models.log({ ...all, prefixes: ['t/red'] })).toMatchObject([
        { changed: 1, paths: ['t/red'], author: bob.key, writer: alice.key },
        { changed: 30, paths: many.sort().slice(0, 20), effects: 1 },
        {
          changed: 1,
          paths: ['t/red'],
          note: 'x\u0000y',
          id: first.id,
          parent: writer.branch.heads[0]?.head.digest,
        },
      ]);
      const revision = await models.revisionOf(branch, first.id);
      expect(writer.branch.events.get(revision!)).toMatchObject({ head: first.head });
      expect(await models.commitAt(branch, 1)).toEqual({ head: first.head, revision });
      expect(await models.commitAt(branch, 6)).toBeUndefined();
      expect(await models.revisionOf('ada/other', first.id)).toBeUndefined();
    });

    it('lists every attempt, and projects no content that was not committed', async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      const refused = writer.propose({ operations: [put('m/a', 'poison'), writer.effect('refused')] });
      const hold = (path: string) =>
        writer.propose({ operations: [put(path, 'poison'), writer.effect('held')] });
      const [kept, dismissed, waiting] = [hold('m/b'), hold('m/c'), hold('m/d')];
      const models = await rig.project();
      expect((await models.search({ ...all, text: 'poison' })).records).toEqual([]);
      expect(await models.outbox({ limit: 10 })).toEqual([]);
      expect(await models.attempts({ branch, disposition: 'Reject', limit: 10 })).toEqual([
        {
          id: refused.id,
          revision: await models.revisionOf(branch, refused.id),
          principal: alice.key,
          disposition: 'Reject',
          stage: refused.stage,
          reason: 'PolicyReject',
          time: START,
        },
      ]);
      const before = await models.revisionOf(branch, waiting.id);
      expect(await models.attempts({ branch, before, limit: 2 })).toMatchObject([
        { id: dismissed.id },
        { id: kept.id },
      ]);
      expect(await models.quarantine({ branch, limit: 10 })).toHaveLength(3);

      const reviewer = writer.branch.allocate(admin);
      const effect = reviewer.effect('held');
      const approved = approve(reviewer, kept, { operations: [put('m/b', 'poison'), effect] });
      writer.branch.command(admin, { type: 'Dismiss', attempt: dismissed.id });
      await rig.project();
      expect(await models.quarantine({ branch, limit: 10 })).toMatchObject([
        { id: waiting.id, rule: 'hold', paths: ['m/d'] },
      ]);
      expect(await models.log({ ...all, limit: 1 })).toMatchObject([
        { author: alice.key, reviewer: admin.key },
      ]);
      expect(await models.attempts({ branch, principal: admin.key, limit: 10 })).toMatchObject([
        { id: approved.id },
      ]);
      expect(await models.acceptedBy(branch, effect.id)).toBe(approved.id);
      const ends = [kept, dismissed, waiting].map(({ id }) => models.reviewOf(branch, id));
      expect(await Promise.all(ends)).toEqual([
        { type: 'Approved', by: admin.key, time: START, id: approved.id, seq: approved.head.seq },
        { type: 'Dismissed', by: admin.key, time: START },
        undefined,
      ]);
    });

    it('finds records by whole words of their paths, keys and values', async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      writer.write(
        put('m/drinks', { likes: 'Green\nTEA, or coffee' }),
        put('m/team', ['teapot', 42]),
        put('m/jp', '東京都に住むAda。好きな飲み物はコーヒー'),
        put('m/jp2', '京、東 京'),
        put('m/ko', '서울에서 살아요'),
        put('m/de', 'Ｇｒüße ΟΔΟΣ ❤️'),
        put('m/a%2Fb', 'x\u0000y'),
        put('m/gone', 'tea'),
        put('m2/x', 'tea'),
      );
      await rig.project();
      const { head } = writer.write(remove('m/gone'), put('m2/x', 'tea again'));
      const models = await rig.project();
      const cases: Record<string, string[]> = {
        tea: ['m/drinks', 'm2/x'],
        'LIKES drinks green': ['m/drinks'],
        'tea 42': [],
        '42': ['m/team'],
        'tea OR teapot': [],
        '"tea*" OR -coffee': ['m/drinks'],
        'te%': [],
        '* % _ \\': [],
        東京: ['m/jp'],
        京: ['m/jp', 'm/jp2'],
        京東: [],
        'ada コーヒー': ['m/jp'],
        住むada: ['m/jp'],
        서울: ['m/ko'],
        'grüße οδος ❤': ['m/de'],
        'a b x\u0000y': ['m/a%2Fb'],
        u0000y: [],
        [range(300).join(' ')]: [],
      };
      for (const [text, paths] of Object.entries(cases)) {
        const { records } = await models.search({ ...all, text });
        expect([text, records.map(({ path }) => path)]).toEqual([text, paths]);
      }
      const again = { head, records: [{ path: 'm2/x', value: '"tea again"' }] };
      expect(await models.search({ ...all, text: 'tea', prefixes: ['m2'] })).toEqual(again);
      expect(await models.search({ ...all, text: 'tea', after: 'm/drinks' })).toEqual(again);
      expect((await models.search({ ...all, text: 'tea', prefixes: ['m'] })).records).toHaveLength(1);
      expect(await models.search({ ...all, branch: 'no/such', text: 'tea' })).toEqual({
        head: undefined,
        records: [],
      });
    });

    it('ends the results of a search at a size, and says that more follow', async () => {
      const rig = await Rig.on(backend);
      rig.create().write(...range(5).map((n) => put(`m/${n}`, 'word '.repeat(20))));
      const models = await rig.project();
      const search = (bytes: number) => models.search({ ...all, text: 'word', bytes });
      expect(await search(150)).toMatchObject({ records: [{ path: 'm/0' }, { path: 'm/1' }], cut: true });
      expect(await search(450)).toEqual(await search(10_000));
    });

    it('round-trips odd text and the longest names, in the order of the kernel', async () => {
      const rig = await Rig.on(backend);
      const noise = (length: number) =>
        range(length)
          .map((index) => 'qwertyuiopasdfghjklzxcvbnm'[(index * index * 7 + (index >> 3)) % 26])
          .join('');
      const writer = rig.create(`s/${noise(510)}`);
      const paths = [...ODD.map((name) => `m/${name}`), `m/${noise(1022)}`];
      writer.write(...paths.map((path) => put(path, { [path]: 'needle\u0000' })));
      const { records } = await (
        await rig.project()
      ).search({ ...all, branch: writer.branch.name, text: 'needle' });
      expect(records).toEqual(
        paths.sort().map((path) => ({ path, value: JSON.stringify({ [path]: 'needle\u0000' }) })),
      );
    });

    it('projects a commit that was staged in chunks', async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      const copy = { op: 'patch', path: 'm/big', patch: [{ op: 'copy', from: '/a', path: '/b' }] } as const;
      writer.write(put('m/big', { a: 'word '.repeat(50_000) }));
      writer.commit({ operations: [copy, put('m/more', 'other '.repeat(50_000))] });
      expect(writer.branch.stored.map(({ type }) => type)).toContain('Chunk');
      const { records } = await (await rig.project()).search({ ...all, text: 'word b' });
      expect(records.map(({ value }) => JSON.parse(value))).toEqual([writer.branch.read('m/big')]);
    });
  });
}
