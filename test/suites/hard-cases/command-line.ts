import { describe, expect, it } from 'vitest';
import { file, user } from '../../support/cli.js';
import type { Deployment } from '../../support/deployment.js';
import { receiver } from '../../support/receiver.js';
import { SAVED_AS } from '../../support/saved-as.js';
import { named, rename } from '../../support/schemas.js';
import { HOSTILE } from './odd-text.js';
import { INEXACT } from './raw-input.js';

const linesOf = (records: [string, unknown][]) =>
  records.map(([path, value]) => JSON.stringify({ path, value })).join('\n');
const pathsOf = (found: { path: string }[]) => found.map(({ path }) => path);

/** Each command opens the deployment's stores with a kernel of its own. */
export function commandLine(deployment: Deployment) {
  const { ck, ok } = user(deployment.folder.path);

  describe('the command line', () => {
    it('commits one of two writes on one head, and explains StaleHead to the other', async () => {
      const { name, branch } = await deployment.branch();
      const { digest } = await branch.head();
      const runs = await Promise.all(['0', '1'].map((n) => ck('put', name, 'm/a', n, '--expect', digest)));
      expect(runs.map(({ code, stderr }) => `${code}${stderr}`).sort()).toEqual(['0', '3']);
      expect(runs.find(({ code }) => code === 3)!.stdout).toContain('StaleHead');
      expect(await branch.get('m/a')).toBe(runs.findIndex(({ code }) => code === 0));
    });

    it("refuses a worker's envelope after a handoff, and delivers its successor's effect", async () => {
      const { name, as } = await deployment.branch({ writer: 'sleeper' });
      await as('successor');
      const job = file([{ op: 'effect', connector: 'job', payload: 'x\0y' }]);
      const late = await ok('propose', name, job, '--sign-only', '--as', 'sleeper');
      await ok('handoff', 'run', name, '--to', 'successor');
      const { receipt } = await ok('propose', name, job, '--as', 'successor');
      expect((await ck('submit', file(late), '--as', 'sleeper')).code).toBe(3);
      expect(await receiver(deployment, name, 'job')).toMatchObject([
        { id: receipt.candidate.effects[0].id, payload: 'x\0y' },
      ]);
    });

    it('round-trips odd text in names, keys, values and notes, and prints no control character', async () => {
      const name = '__proto__/constructor';
      const records = HOSTILE.map((text): [string, unknown] => [
        `m/${text.replaceAll('%', '%25')}`,
        { [text]: [text, 'needle'] },
      ]);
      // No argument of a process can hold a NUL, so that comes in files.
      const note = HOSTILE.join(' ');
      await ok('branch', 'create', name);
      await ok(
        'propose',
        name,
        file({ note, operations: records.map(([path, value]) => ({ op: 'put', path, value })) }),
      );

      const texts = (entries: unknown[]) => entries.map((entry) => JSON.stringify(entry)).sort();
      expect(texts(Object.entries(await ok('get', name)))).toEqual(texts(records));
      expect((await ok('log', name)).commits[0].note).toBe(note);
      expect(await ok('search', name, 'needle')).toHaveLength(records.length);
      expect(await ok('search', name, 'needle OR absent*')).toEqual([]);
      for (const args of [
        ['log', name],
        ['search', name, 'needle'],
      ]) {
        const { stdout } = await ck(...args);
        expect(stdout).toContain('one\\ntwo');
        expect(stdout).not.toMatch(/(?!\n)\p{Cc}/u);
      }
    });

    it.each(INEXACT)('refuses %s in an argument and in a file, and writes nothing', async (text, cause) => {
      const { name, branch } = await deployment.branch();
      const lines = file(`${linesOf([['m/good', 1]])}\r\n\r\n{"path":"m/bad","value":${text}}`);
      const [put, imported] = [
        await ck('put', name, 'm/a', text),
        await ck('import', name, lines, '--batch', '1'),
      ];
      for (const run of [put, imported])
        expect(run).toMatchObject({ code: 1, stderr: expect.stringMatching(cause) });
      expect(imported.stderr).toMatch(/line 3\b/);
      expect(await branch.attempts()).toHaveLength(1);
    });

    it.each(SAVED_AS)('imports records and submits an envelope from files with %s', async (_, save) => {
      const { name, branch } = await deployment.branch();
      await ok(
        'import',
        name,
        file(
          save(
            linesOf([
              ['m/a', 'é😀'],
              ['m/b', 2],
            ]),
          ),
        ),
      );
      await ok(
        'submit',
        file(save(await branch.sign({ operations: [{ op: 'put', path: 'm/c', value: 3 }] }))),
      );
      expect(await branch.getAll()).toEqual({ 'm/a': 'é😀', 'm/b': 2, 'm/c': 3 });
    });

    it('keeps siblings apart in grants, lists and searches', async () => {
      const paths = ['t/red/1', 't/red2/1', 't/r_d/1', 'a/b/1', 'a.b/1', 'a%2Fb/1'];
      const { name, as } = await deployment.branch({
        operations: paths.map((path) => ({ op: 'put', path, value: 'word' })),
      });
      await as('siblings');
      for (const prefix of ['t/red', 'a/b']) await ok('grant', name, 'siblings', '--path', prefix);
      expect(Object.keys(await ok('get', name, '--as', 'siblings'))).toEqual(['a/b/1', 't/red/1']);
      expect(pathsOf(await ok('search', name, 'word', '--as', 'siblings'))).toEqual(['a/b/1', 't/red/1']);
      expect(pathsOf(await ok('search', name, 'word', '--path', 't/r_d'))).toEqual(['t/r_d/1']);
      expect(Object.keys(await ok('get', name, '--path', 'a%2Fb'))).toEqual(['a%2Fb/1']);
      for (const path of ['t/red2/1', 'a%2Fb/1'])
        expect((await ck('put', name, path, '1', '--as', 'siblings')).code).toBe(3);
    });

    it("lists and undoes one source's 100 false facts, and holds its next one", async () => {
      const { name, branch, granted } = await deployment.branch();
      await granted('liar', 'facts');
      const lies = file(linesOf(Array(100).fill(['facts/moon', 'cheese'])));
      await ok('import', name, lies, '--as', 'liar');
      await branch.put('facts/sun', 'hot');
      expect((await ok('log', name, '--author', 'liar')).commits).toHaveLength(100);
      await ok('restore', name, '--to', '0', '--author', 'liar');

      const when = `author == '${deployment.folder.principal('liar')}'`;
      await ok('policy', 'set', name, file({ rules: [{ name: 'doubted', when, decision: 'Quarantine' }] }));
      expect((await ck('import', name, lies, '--as', 'liar')).code).toBe(4);
      expect(await ok('quarantine', 'list', name, '--author', 'liar')).toHaveLength(1);
      expect(await branch.getAll()).toEqual({ 'facts/sun': 'hot' });
    });

    it('renames a field in all records or none, and says why the old shape is refused', async () => {
      const { name, branch } = await deployment.branch({
        operations: ['Ada', 7].map((value, n) => ({
          op: 'put',
          path: `profile/${n}`,
          value: { name: value },
        })),
      });
      const migrate = ['migrate', name, file(rename('name', 'fullName')), '--allow'];
      expect((await ck(...migrate)).code).not.toBe(0);
      expect(await branch.get('profile/0')).toEqual({ name: 'Ada' });
      await branch.put('profile/1', { name: 'Bo' });
      await ok(...migrate);
      expect(await ok('schema', 'show', name, 'profile')).toEqual(named('fullName'));
      expect(await ck('put', name, 'profile/0', '{"name":"Old"}')).toMatchObject({
        code: 3,
        stdout: expect.stringContaining('schema'),
      });
      expect(Object.values(await branch.getAll())).toEqual([{ fullName: 'Ada' }, { fullName: 'Bo' }]);
    });
  });
}
