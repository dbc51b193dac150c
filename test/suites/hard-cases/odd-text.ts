import { describe, expect, it } from 'vitest';
import { committed, failure } from '../../support/assertions.js';
import type { Deployed } from '../../support/deployment.js';
import { readTopic } from '../../support/services/read-topic.js';

export const HOSTILE = [
  'x\0y',
  '__proto__',
  'constructor',
  '<img src=x onerror=alert(1)>',
  '\x1b[2J',
  "'; DROP TABLE events;--",
  'a OR b* "c"',
  'one\ntwo',
  '100%_',
  '😀 é',
];

export function oddText(ck: Deployed) {
  describe('odd text', () => {
    it.each(HOSTILE)('round-trips %j as a branch, segment, key, value and note', async (text) => {
      committed(await ck.admin.createBranch([text, text]));
      const branch = ck.admin.branch([text, text]);
      const value = JSON.parse(
        `{${JSON.stringify(text)}: {"said": ${JSON.stringify(text)}, "word": "needle"}}`,
      );
      committed(await branch.put([text, text], value, { note: text }));

      expect(JSON.stringify(await branch.get([text, text]))).toBe(JSON.stringify(value));
      expect(JSON.stringify((await branch.search('needle'))[0]?.value)).toBe(JSON.stringify(value));
      expect((await branch.search(`${text} absent`)).length).toBe(0);
      expect((await branch.log({ path: [text] })).map(({ note }) => note)).toEqual([text]);
      expect((await ck.admin.branches({ subject: [text] })).map((each) => each.branch)).toEqual([
        branch.name,
      ]);
      expect(({} as { said?: string }).said).toBeUndefined();
    });

    it.each([
      ['half an emoji', { text: 'cut \ud83d' }, /text/],
      ['a BigInt', { n: 9007199254740993n }, /string/],
      ['NaN', [NaN], /NaN/],
    ])('refuses %s by name, and writes nothing', async (_, value, message) => {
      const { branch } = await ck.branch();
      expect((await failure(branch.put('m/a', value))).message).toMatch(message);
      expect(await branch.attempts()).toHaveLength(1);
    });

    it('keeps siblings apart in grants, lists, searches and history', async () => {
      const paths = [
        't/red',
        't/red/1',
        't/red!',
        't/red2/1',
        't/r_d/1',
        'a/b/1',
        'a/b%2F1',
        'a/b.1',
        'a.b/1',
        'a%2Fb/1',
      ];
      const { granted, branch } = await ck.branch({
        operations: paths.map((path) => ({ op: 'put', path, value: 'word' })),
      });
      const reader = await granted('siblings', 't/red');
      committed(await branch.grant('siblings', { path: ['a', 'b'] }));
      committed(await branch.grant('siblings', { path: 't/red!' }));
      const own = ['a/b/1', 't/red', 't/red!', 't/red/1'];

      expect((await reader.list()).map(({ path }) => path)).toEqual(own);
      expect((await reader.list('', { after: 't/red!' })).map(({ path }) => path)).toEqual(['t/red/1']);
      expect((await reader.search('word')).map(({ path }) => path)).toEqual(own);
      expect((await reader.log()).flatMap((entry) => entry.paths).sort()).toEqual(own);
      expect(Object.keys(await branch.getAll('t/r_d'))).toEqual(['t/r_d/1']);
      expect((await reader.put('t/red2/1', 1)).reason).toBe('PreparationUnauthorized');
    });

    if (ck.front !== 'kafka') return;
    it('reaches the commits topic whole, under its branch and in no header', async () => {
      const text = HOSTILE.join(' ');
      const branch = ck.admin.branch(['published', text]);
      committed(
        await ck.admin.createBranch(branch.name, { operations: [{ op: 'put', path: 'm/a', value: text }] }),
      );
      const { brokers, topicPrefix } = ck.setup.kafka!;
      const published = async () =>
        (await readTopic({ brokers }, `${topicPrefix}.commits`))
          .filter(({ key }) => key === branch.name)
          .map(({ value, headers }) => [JSON.parse(value).data.changes[0].value, Object.keys(headers)]);
      await expect.poll(published, { timeout: 60_000 }).toEqual([[text, ['content-type']]]);
    });
  });
}
