import { copyFileSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Command } from 'commander';
import { describe, expect, it } from 'vitest';
import { file, runCk, spawnCk, user } from '../../../test/support/cli.js';
import { scratch } from '../../../test/support/scratch.js';
import { buildProgram } from '../src/program.js';

function pathsOf(command: Command, path: string[] = []): string[][] {
  return [path, ...command.commands.flatMap((each) => pathsOf(each, [...path, each.name()]))];
}

describe('the command line', () => {
  it('has examples in the help of every command', async () => {
    const paths = pathsOf(buildProgram({} as never).program);
    expect(paths).toContainEqual(['handoff', 'retarget']);
    for (const path of paths) {
      const { code, stdout } = await runCk([...path, '--help']);
      expect(code).toBe(0);
      expect(stdout.split('Examples:')[1], path.join(' ')).toContain(['ck', ...path].join(' '));
    }
  });

  it('takes global options before, inside and after a command', async () => {
    const data = scratch();
    expect((await runCk(['--data', data, '--json', 'branch', 'create', 'a/b'])).json.head.seq).toBe(0);
    expect((await runCk(['branch', '--json', 'show', 'a/b', `--data=${data}`])).json).toMatchObject({
      branch: 'a/b',
      head: { seq: 0 },
      status: 'Active',
      writer: expect.stringMatching(/^did:key:/),
      epoch: 0,
      dirSeq: 0,
    });
  });

  it.each([
    [[], 'Name a command'],
    [['key'], 'ck key --help'],
    [['brunch'], 'Did you mean branch?'],
    [['put', 'a/b'], "argument 'path'"],
    [['put', 'a/b', 'm/x', '1', '2'], 'Too many arguments'],
    [['put', 'a/b', 'm/x', '1', '--expect', 'abc'], '64 hex digits'],
    [['get', 'a/b', '--at', '1.5'], 'whole number'],
    [['get', 'a/b', '--as', ''], '--as is empty'],
    [['grant', 'a/b', 'bob'], '--path'],
    [['grant', 'a/b', 'bob', '--path', 'm', '--expires', '2090-02-30'], 'future date'],
    [['grant', 'a/b', 'bob', '--path', 'm', '--expires', '2090-02-03T10:00'], 'future date'],
    [['grant', 'a/b', 'bob', '--path', 'm', '--expires', '2001-02-03'], 'future date'],
    [['revoke', 'a/b', 'bob', '--everywhere'], 'ck revoke --everywhere NAME'],
    [['restore', 'a/b', '--to', '1', '--author', 'x', '--path', 'm'], 'cannot be used with'],
    [['restore', 'a/b', '--to', '1', '--allow'], '--migrator'],
    [['withdraw', 'a/b', 'tool', '--path', 'a', '--path', 'b'], '--path takes one value'],
    [['outbox', 'retry', '--connector=a', '--connector=b'], '--connector takes one value'],
    [['console', '--end', '--valid-for', '1h'], 'cannot be used with'],
    [['merge', 'a/b', '--from', 'a/c@x'], 'ada/main@3'],
    [['serve', '--port', '70000'], '65535'],
    [['key', 'token', '--valid-for', '30d'], 'may last up to'],
  ])('exits 2 for %j, with one JSON document', async (args, message) => {
    const { code, json } = await user().ck(...args, '--json');
    expect(code).toBe(2);
    expect(json.error).toMatchObject({ code: 'Usage', message: expect.stringContaining(message) });
  });

  it.each([
    'get a/b',
    'log a/b',
    'branch list',
    'branch show a/b',
    'policy show a/b',
    'status',
    'key token',
    'put a/b m/x 1',
    'branch create a/b --from a/c',
  ])('makes no store for `ck %s`', async (line) => {
    const { ck, data } = user(join(scratch(), 'typo'));
    const { code, stdout, stderr } = await ck(...line.split(' '));
    expect([code, stdout]).toEqual([1, '']);
    expect(stderr).toMatch(/^ck: There is no store in .*\n$/);
    expect(existsSync(data)).toBe(false);
  });

  it('initialises once, however often it is asked', async () => {
    const { ok, data } = user();
    const first = await ok('init');
    const keys = await ok('key', 'list');
    expect(first.created).toBe(true);
    expect(readdirSync(data)).toContain('trust.json');
    expect(await ok('init')).toEqual({ ...first, created: false });
    expect(await ok('key', 'list')).toEqual(keys);
  });

  it('puts no empty log in the place of a lost one, until `ck init --new-log` asks for one', async () => {
    const { ck, ok, data } = user();
    await ok('branch', 'create', 'a/b');
    rmSync(join(data, 'log.db'));
    for (const line of ['init', 'get a/b', 'branch create a/b', 'serve --port 0'])
      expect((await ck(...line.split(' '))).stderr).toMatch(/There is no log at .*Restore it from a backup/);
    expect((await ck('init', '--new-log')).stdout).toContain('Its log was missing');
    expect(await ok('branch', 'list')).toEqual([]);
  });

  it('never erases a log for --new-log, and refuses the flag where it could do nothing', async () => {
    const { ck, ok, env } = user();
    await ok('branch', 'create', 'a/b');
    expect((await ck('init', '--new-log')).stdout).toContain('Nothing changed');
    expect(await ok('branch', 'list')).toHaveLength(1);
    for (const setting of [
      { CK_LOG: `sqlite:${join(scratch(), 'other.db')}` },
      { CK_URL: 'http://127.0.0.1:0' },
    ]) {
      const { code, stderr } = await spawnCk(['init', '--new-log'], { env: { ...env, ...setting } });
      expect([code, stderr]).toEqual([2, expect.stringContaining('--new-log')]);
    }
  });

  it.each(['init', 'branch create a/b', 'mcp a/b'])(
    'leaves no empty log in a folder whose log is elsewhere: ck %s',
    async (line) => {
      const { ck, env } = user();
      const elsewhere = { ...env, CK_LOG: `sqlite:${join(scratch(), 'other.db')}` };
      expect((await spawnCk(line.split(' '), { env: elsewhere })).code).toBe(0);
      expect((await ck('fsck')).stderr).toContain('There is no log at');
    },
  );

  it("starts no log in a client's folder", async () => {
    const [server, client] = [user(), user()];
    copyFileSync((await server.ok('init')).trust, join(client.data, 'trust.json'));
    expect((await client.ck('init')).stderr).toContain('--url');
    expect(readdirSync(client.data)).toEqual(['trust.json']);
  });

  it('hides a copy of the keys from git, and never the working directory', async () => {
    const { ok } = user();
    await ok('init');
    const shared = join(scratch(), 'backup');
    for (const [logs, keys] of [
      [scratch(), join(scratch(), 'keys')],
      [shared, shared],
    ] as const) {
      await ok('backup', join(logs, 'copy.db'), '--keys', keys);
      expect(readFileSync(join(keys, '.gitignore'), 'utf8')).toBe('*\n');
    }
    const { data } = (await spawnCk(['init', '--data', '.', '--json'])).json;
    expect(readdirSync(data)).not.toContain('.gitignore');
  });

  it("gives a refusal's remedy whatever the path is called", async () => {
    const { ck, ok } = user();
    await ok('branch', 'create', 'a/b');
    await ok('key', 'new', 'agent');
    await ok('grant', 'a/b', 'agent', '--path', 'm');
    expect((await ck('put', 'a/b', 'people/Dr. Who', '1', '--as', 'agent')).stdout).toContain('Ask an admin');
  });

  it('makes no store for a key that the folder lacks', async () => {
    const { ck, data } = user(join(scratch(), 'typo'));
    expect((await ck('branch', 'create', 'a/b', '--as', 'agent')).stderr).toContain('no key "agent"');
    expect(existsSync(data)).toBe(false);
  });

  it('warns of a misspelt variable, without its value, and leaves the result fit for a pipe', async () => {
    const env = { CK_DATA: scratch(), CK_PORT: '1', CK_KAFKA_BROKERS: 'a:1', CK_ULR: 'http://secret' };
    const { json, stderr } = await runCk(['branch', 'create', 'a/b', '--json'], { env });
    expect(json.disposition).toBe('Commit');
    expect(stderr).toBe('ck: CK_ULR is no setting, and is ignored. Correct its name, or unset it.\n');
  });

  it('takes each ready policy by the name that the help gives', async () => {
    const { ck, ok } = user();
    await ok('branch', 'create', 'a/b');
    const help = (await ck('policy', 'set', '--help')).stdout;
    for (const ready of readdirSync('policies')) {
      const name = basename(ready, '.json');
      expect(help).toContain(name);
      await ok('policy', 'set', 'a/b', name);
      expect(await ok('policy', 'show', 'a/b')).toEqual(
        JSON.parse(readFileSync(join('policies', ready), 'utf8')),
      );
    }
    expect((await ck('policy', 'set', 'a/b', 'absent')).stderr).toMatch(/no file absent.*review-profile/);
  });

  it('names a file that it cannot use', async () => {
    const { ck } = user();
    expect((await ck('propose', 'a/b', 'absent.json')).stderr).toContain(
      'absent.json: there is no such file',
    );
    expect((await ck('propose', 'a/b', scratch())).stderr).toContain('it is a folder');
    expect((await ck('propose', 'a/b', file({ operation: [] }))).stderr).toContain('"operation"');
    expect((await ck('submit', file('not signed'))).stderr).toContain('three parts');
    const blocked = await runCk(['init', '--data', file('a file'), '--json']);
    expect([blocked.code, blocked.json.error.code]).toEqual([1, 'InvalidInput']);
  });
});
