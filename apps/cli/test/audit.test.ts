import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { beforeAll, describe, expect, it } from 'vitest';
import { loadSettings, open } from '#host';
import { branchStream, subjectStream } from '#kernel';
import { DataFolder } from '#keys';
import { eventId } from '#log';
import { startServer } from '#server';
import { file, runCk, start, user } from '../../../test/support/cli.js';
import { scratch } from '../../../test/support/scratch.js';

const EVERY_LEVEL = { structural: true, attested: true, replay: true, inclusion: true };
const fresh = (name: string) => join(scratch(), name);

async function store() {
  const ada = user();
  await ada.ok('init');
  await ada.ok('branch', 'create', 'ada/main');
  const outcome = await ada.ok('put', 'ada/main', 'memory/city', '"Lisbon"');
  return { ...ada, outcome, trust: join(ada.data, 'trust.json') };
}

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

describe('ck fsck', () => {
  /** `forge` also renews the event's id, as someone with write access to the file could. */
  async function afterEdit(
    stream: string,
    revision: number,
    edit: (text: string) => string | undefined,
    forge = false,
  ) {
    const ada = await store();
    await ada.ok('branch', 'create', 'ada/copy', '--from', 'ada/main');
    await ada.ok('put', 'ada/main', 'memory/city', '"Porto"');
    const db = new Sqlite(join(ada.data, 'log.db'));
    const where = `WHERE stream = '${stream}' AND revision = ${revision}`;
    const row = db.prepare(`SELECT id, data FROM events ${where}`).get() as { id: Buffer; data: Buffer };
    const text = edit(row.data.toString());
    const data = Buffer.from(text ?? '');
    const id = forge ? Buffer.from(eventId(stream, revision, data).replaceAll('-', ''), 'hex') : row.id;
    if (text === undefined) db.exec(`DELETE FROM events ${where}`);
    else db.prepare(`UPDATE events SET id = ?, data = ? ${where}`).run(id, data);
    db.close();
    return ada.ck('fsck', '--json');
  }
  const main = branchStream('ada/main');

  it('passes a sound store', async () => {
    const { code, json } = await afterEdit(main, 4, (text) => text);
    expect([code, json]).toMatchObject([
      0,
      { ok: true, branches: 2, subjects: 1, faults: [], unreplayed: [] },
    ]);
  });

  it.each([
    ['a flipped value', main, 4, (text: string) => text.replace('Lisbon', 'Lisboa'), false, 'match its id'],
    ['a forged value', main, 4, (text: string) => text.replace('Lisbon', 'Lisboa'), true, 'digest'],
    ['a lost event', main, 3, () => undefined, false, 'missing'],
    [
      'a forged record',
      subjectStream('ada'),
      1,
      (text: string) => text.replace('copy', 'kopy'),
      true,
      'signature',
    ],
  ])('names %s', async (_, stream, revision, edit, forge, words) => {
    const { code, json } = await afterEdit(stream, revision, edit, forge);
    expect([code, json.faults[0]]).toMatchObject([
      1,
      { stream, revision, reason: expect.stringContaining(words) },
    ]);
  });

  it('finds a fork whose source has lost the head that it took', async () => {
    const ada = await store();
    await ada.ok('branch', 'create', 'ada/copy', '--from', 'ada/main');
    const db = new Sqlite(join(ada.data, 'log.db'));
    db.prepare('DELETE FROM events WHERE stream = ? AND revision = 4').run(main);
    db.close();
    expect((await ada.ck('fsck')).stdout).toMatch(/ada\/copy, event 2: The store does not hold the head/);
  });

  it('does not pass a folder that has lost its log', async () => {
    const ada = await store();
    rmSync(join(ada.data, 'log.db'));
    expect(await ada.ck('fsck')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('There is no log'),
    });
  });
});

describe('ck backup', () => {
  it('copies a store that is being written, and the copy passes with every earlier write', async () => {
    const ada = await store();
    const writer = await open({ data: ada.data });
    let [written, writing] = [0, true];
    const writes = (async () => {
      for (; writing; await new Promise(setImmediate))
        await writer
          .branch('ada/main')
          .put('memory/n', written + 1)
          .then(() => written++);
    })();
    while (written < 5) await new Promise(setImmediate);
    const before = written;
    const { file: copy, keys } = await ada.ok('backup', fresh('copy.db'), '--keys', fresh('keys'));
    writing = false;
    await writes.then(() => writer.close());
    cpSync(copy, join(keys, 'log.db'));
    const restored = user(keys);
    expect((await restored.ok('fsck')).ok).toBe(true);
    expect(await restored.ok('get', 'ada/main', 'memory/n')).toBeGreaterThanOrEqual(before);
    expect(statSync(join(keys, 'keys', 'admin.jwk')).mode & 0o077).toBe(0);
  });

  it('replaces no file, and refuses a store that is not embedded', async () => {
    const ada = await store();
    const taken = file('precious');
    expect((await ada.ck('backup', taken)).code).toBe(1);
    expect(readFileSync(taken, 'utf8')).toBe('precious');
    const copy = fresh('copy.db');
    expect((await ada.ck('backup', copy, '--url', 'http://127.0.0.1:1')).code).toBe(2);
    writeFileSync(join(ada.data, 'config.json'), '{"log":"postgres://127.0.0.1:1/ck"}');
    expect((await ada.ck('backup', copy)).stderr).toContain("server's own tools");
    expect(existsSync(copy)).toBe(false);
  });

  it('is noticed by clients and auditors once an older one is restored', async () => {
    const ada = await store();
    const { file: copy, keys } = await ada.ok('backup', fresh('copy.db'), '--keys', fresh('keys'));
    cpSync(copy, join(keys, 'log.db'));
    const served = async (data: string, work: (remote: ReturnType<typeof user>) => Promise<void>) => {
      const settings = loadSettings(new DataFolder(data), { port: 0, logLevel: 'silent' }, {});
      const server = await startServer(settings, { env: {} });
      await work(user(ada.data, server.url)).finally(server.close);
    };
    const [earlier, later] = [fresh('earlier'), fresh('later')];
    await served(ada.data, async (remote) => {
      await remote.ok('put', 'ada/main', 'memory/city', '"Porto"');
      await remote.ok('export', 'ada/main', '--out', earlier, '--no-content');
    });
    for (const city of ['"Faro"', '"Braga"']) await user(keys).ok('put', 'ada/main', 'memory/city', city);
    await served(keys, async (remote) => {
      const refused = await remote.ck('get', 'ada/main');
      expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('ck forget') });
      await remote.ok('export', 'ada/main', '--out', later);
      expect((await remote.ok('forget', 'ada/main')).forgotten).toBe(true);
      expect(await remote.ok('get', 'ada/main', 'memory/city')).toBe('Braga');
    });
    expect((await ada.ok('verify', later)).levels).toEqual(EVERY_LEVEL);
    expect(await ada.ck('verify', later, '--since', earlier)).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('two different histories'),
    });
  });
});
