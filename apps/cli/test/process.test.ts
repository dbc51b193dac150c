import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { file, spawnCk, start, user } from '../../../test/support/cli.js';
import { describeWithData } from '../../../test/support/needs.js';
import { serve } from '../../../test/support/processes.js';
import { scratch } from '../../../test/support/scratch.js';

/** The URLs of the ES modules that a command loads, and the names of the classes in our own chunks among them. */
async function modulesOf(args: string[]) {
  const folder = scratch();
  const [hooks, register, list] = ['hooks.mjs', 'register.mjs', 'list'].map((name) => join(folder, name));
  writeFileSync(
    hooks!,
    `import { appendFileSync } from 'node:fs';
     export const load = (url, context, next) => (appendFileSync(${JSON.stringify(list)}, url + '\\n'), next(url, context));`,
  );
  writeFileSync(register!, `(await import('node:module')).register('./hooks.mjs', import.meta.url);`);
  const { code } = await start(args, {}, ['--import', pathToFileURL(register!).href]).ended;
  expect(code).toBe(0);
  const urls = readFileSync(list!, 'utf8').split('\n');
  const chunks = urls
    .filter((url) => url.includes('/dist/bin/'))
    .map((url) => readFileSync(new URL(url), 'utf8'));
  return [...urls, ...(chunks.join().match(/\w+ = class\b/g) ?? [])].join('\n');
}

describe('the built command', () => {
  it('plays the demo on a scratch store, whatever the settings say', async () => {
    const [tmp, mine] = [scratch(), scratch()];
    const env = { TMPDIR: tmp, CK_DATA: mine, CK_LOG: `sqlite:${join(mine, 'log.db')}` };
    const [told, { json }] = await Promise.all([
      spawnCk(['demo'], { env }),
      spawnCk(['demo', '--json'], { env }),
    ]);
    const outcomes = json.scenes.map((scene: { outcome: object }) => scene.outcome);
    expect(outcomes).toMatchObject([
      { disposition: 'Commit' },
      { disposition: 'Reject', reason: 'StaleHead' },
      { disposition: 'Reject', reason: 'PreparationUnauthorized' },
      { disposition: 'Quarantine' },
      { disposition: 'Defer' },
      outcomes[0],
    ]);
    expect(told.code).toBe(0);
    expect(told.stdout).toMatch(/6\. A harmless retry[^]*Emails accepted: 1\./);
    expect([...readdirSync(tmp), ...readdirSync(mine)]).toEqual([]);
  });

  it('prints all of a large result, and is quiet when its reader leaves', async () => {
    const { ok, env } = user();
    const value = 'x'.repeat(400_000);
    await ok('branch', 'create', 'a/b');
    for (const n of [1, 2, 3]) await ok('put', 'a/b', `m/${n}`, JSON.stringify(value));
    expect((await spawnCk(['get', 'a/b'], { env })).json).toEqual({
      'm/1': value,
      'm/2': value,
      'm/3': value,
    });
    const { child, ended } = start(['get', 'a/b'], { env });
    await once(child.stdout, 'data');
    child.stdout.destroy();
    expect(await ended).toMatchObject({ code: 0, stderr: '' });
  });

  it('passes a disposition on as its exit code, through a pipe', async () => {
    const { ok, env } = user();
    await ok('branch', 'create', 'a/b');
    const signed = await spawnCk(['put', 'a/b', 'm/n', '-1', '--sign-only'], { env });
    await ok('put', 'a/b', 'm/n', '2');
    const { code, json, stderr } = await spawnCk(['submit', '-', '--json'], { env, input: signed.stdout });
    expect([code, json.reason, stderr]).toEqual([3, 'StaleHead', '']);
  });
});

describe('ck serve', () => {
  it('serves an empty folder to a client with keys of its own, and stops on SIGTERM', async () => {
    const data = join(scratch(), 'new');
    const server = start(['serve', '--data', data, '--port', '0', '--json']);
    while (!server.text.stdout.includes('\n')) await once(server.child.stdout, 'data');
    const { url } = JSON.parse(server.text.stdout);
    const [admin, client] = [user(data, url), user(scratch(), url)];
    await client.ok('init');
    const { key } = await client.ok('key', 'new', 'remote');
    await admin.ok('branch', 'create', 'a/b', '--writer', key);
    await client.ok('put', 'a/b', 'm/n', '1', '--as', 'remote');
    expect((await client.ck('key', 'rotate', 'admin')).stderr).toContain("a client's folder");
    expect(readdirSync(client.data).filter((name) => /kernel|\.db/.test(name))).toEqual([]);

    const { accessToken } = await client.ok('key', 'token', '--as', 'remote');
    const headers = { authorization: `Bearer ${accessToken}` };
    const answer = await fetch(`${url}/v1/record?branch=a/b&path=m/n`, { headers });
    expect(await answer.json()).toMatchObject({ value: 1 });

    const loaded = await Promise.all([
      modulesOf(['--help']),
      modulesOf(['get', 'a/b', '--data', data, '--url', url]),
    ]);
    const kernel = /\b(Host|StreamWriter|Projector) = class|@nestjs|better-sqlite3|kafkajs/;
    for (const modules of loaded) expect(modules).not.toMatch(kernel);
    expect(await modulesOf(['get', 'a/b', '--data', data])).toMatch(/StreamWriter = class/);

    const taken = await spawnCk(['serve', '--port', new URL(url).port, '--json']);
    expect([taken.code, taken.json.error.message]).toEqual([1, expect.stringContaining('--port')]);

    server.child.kill('SIGTERM');
    expect(await server.ended).toMatchObject({ code: 0, json: { url } });
  });

  it('takes a settings file, says what to try, and stops on SIGINT', async () => {
    const { child, text, ended } = start(['serve', '--config', file({ port: 0 }), '--role', 'gateway']);
    while (!text.stdout.includes('Ctrl-C')) await once(child.stdout, 'data');
    child.kill('SIGINT');
    const { code, stdout } = await ended;
    expect(code).toBe(0);
    expect(stdout).toMatch(/\(gateway\)[^]*export CK_URL=http:\/\/127\.0\.0\.1:\d+\n[^]*Stopped\.\n$/);
  });

  it('refuses bad settings before it makes a store', async () => {
    const { ck, data } = user(join(scratch(), 'new'));
    const { code, stderr } = await ck('serve', '--config', file({ prot: 1 }));
    expect([code, stderr, existsSync(data)]).toEqual([1, expect.stringContaining('"prot"'), false]);
  });
});

describeWithData('a real conversation', 'data/conversation.jsonl', (path) => {
  it('is imported over HTTP, and is whole after kill -9', async () => {
    const lines = readFileSync(path, 'utf8').trim().split('\n');
    const expected = Object.fromEntries(
      lines.map((line) => JSON.parse(line)).map((each) => [each.path, each.value]),
    );
    const data = scratch();
    const ck = (url: string, ...args: string[]) => spawnCk([...args, '--data', data, '--url', url]);

    const first = await serve(data);
    await ck(first.url, 'branch', 'create', 'ada/main');
    const imported = await ck(first.url, 'import', 'ada/main', path, '--json');
    expect([imported.code, imported.json.imported]).toEqual([0, lines.length]);
    await first.kill();

    const { url } = await serve(data);
    const [records, log] = await Promise.all([
      ck(url, 'get', 'ada/main'),
      ck(url, 'log', 'ada/main', '--json'),
    ]);
    expect(Object.keys(records.json)).toHaveLength(408);
    expect(records.json).toEqual(expected);
    const { lineage, head, commits } = log.json;
    expect([lineage, head, commits.length]).toEqual([
      'unbroken',
      imported.json.head,
      imported.json.batches + 1,
    ]);
    for (const [index, { parent }] of commits.entries())
      expect(parent).toBe(commits[index + 1]?.head.digest ?? null);
  });
});
