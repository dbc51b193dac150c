import { readdirSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { file, runCk, start } from '../../../test/support/cli.js';
import { scratch } from '../../../test/support/scratch.js';
import { EVERY_LEVEL, fresh, store } from './store.js';

it.each(['slack-export', 'ck-export'])(
  'takes no receipt of the subject %s for an export',
  async (subject) => {
    const { ok, trust } = await store();
    const outcome = await ok('branch', 'create', `${subject}/main`);
    for (const document of [outcome, outcome.receipt])
      expect((await ok('verify', file(document), '--trust', trust)).levels.attested).toBe(true);
  },
);

describe('ck export and ck verify', () => {
  let ada: Awaited<ReturnType<typeof store>>;
  const exported = async (...options: string[]) =>
    (await ada.ok('export', 'ada/main', '--out', fresh('export'), ...options)).file as string;
  /** An auditor has trust.json, and no data folder. */
  const verified = (path: string, ...options: string[]) =>
    runCk(['verify', path, '--trust', ada.trust, '--data', fresh('none'), '--json', ...options]);
  beforeAll(async () => void (ada = await store()));

  it('reports the levels that each kind of file claims', async () => {
    const { id } = ada.outcome;
    const files: [string, object][] = [
      [await exported(), {}],
      [await exported('--id', id, '--history'), {}],
      [await exported('--no-content'), { replay: false }],
      [await exported('--id', id), { replay: false }],
      [file(JSON.stringify(ada.outcome, null, 2)), { replay: false, inclusion: false }],
    ];
    for (const [path, lacking] of files) {
      const { code, json } = await verified(path);
      expect([code, json.ok, json.levels]).toEqual([0, true, { ...EVERY_LEVEL, ...lacking }]);
    }
    expect(statSync(files[0]![0]).mode & 0o077).toBe(0);
  });

  it('works through a pipe, and names a bad line for people', async () => {
    const { stdout: input } = await ada.ck('export', 'ada/main', '--out', '-');
    const piped = (text: string) => runCk(['verify', '-'], { env: ada.env, input: text });
    expect((await piped(input)).stdout).toMatch(/^Verified 5 events of ada\/main, up to head 1/);
    const cut = await piped(input.split('\n').toSpliced(3, 1).join('\n'));
    expect([cut.code, cut.stdout]).toEqual([
      1,
      expect.stringMatching(/^Not verified\. At line 4, event 3: /),
    ]);
  });

  it("stops at Structural under another deployment's keys", async () => {
    const { code, json } = await runCk([
      'verify',
      await exported(),
      '--trust',
      (await store()).trust,
      '--json',
    ]);
    expect([code, json.levels]).toEqual([
      1,
      { structural: true, attested: false, replay: false, inclusion: false },
    ]);
  });

  it('needs no native addon', async () => {
    const { json } = await start(['verify', await exported(), '--trust', ada.trust, '--json'], {}, [
      '--no-addons',
    ]).ended;
    expect(json.levels).toEqual(EVERY_LEVEL);
  });

  it('replaces an earlier export or an empty file, and no other', async () => {
    for (const path of [await exported('--no-content'), file('')]) {
      await ada.ok('export', 'ada/main', '--out', path);
      expect((await verified(path)).json.levels).toEqual(EVERY_LEVEL);
    }
    const link = join(scratch(), 'link');
    symlinkSync(file(''), link);
    for (const path of [join(ada.data, 'log.db'), ada.trust, ada.data, link])
      expect((await ada.ck('export', 'ada/main', '--out', path, '--json')).json.error.code).toBe(
        'AlreadyExists',
      );
    expect((await ada.ok('fsck')).ok).toBe(true);
  });

  it('refuses what it cannot read or write, and leaves no partial file', async () => {
    const folder = scratch();
    const failures = [
      [await ada.ck('export', 'ada/none', '--out', join(folder, 'x')), 'no branch'],
      [await ada.ck('export', 'ada/main', '--out', join(folder, 'no', 'x')), 'Cannot write'],
      [await ada.ck('verify', join(folder, 'x')), 'no such file'],
      [await ada.ck('verify', await exported(), '--since', ada.trust), 'holds no checkpoint'],
    ] as const;
    for (const [{ code, stderr }, words] of failures)
      expect([code, stderr]).toEqual([1, expect.stringContaining(words)]);
    expect(readdirSync(folder)).toEqual([]);
  });
});
