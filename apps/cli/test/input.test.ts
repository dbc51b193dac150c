import { beforeAll, describe, expect, it } from 'vitest';
import { file, runCk, user } from '../../../test/support/cli.js';

const { ck, ok, env } = user();
const lines = (records: [string, unknown][]) =>
  records.map(([path, value]) => JSON.stringify({ path, value })).join('\n');
const seqOf = async (branch: string) => (await ok('branch', 'show', branch)).head.seq;

let branches = 0;
async function newBranch() {
  const name = `ada/b${branches++}`;
  await ok('branch', 'create', name);
  return name;
}

beforeAll(() => ok('branch', 'create', 'ada/main'));

describe('JSON arguments', () => {
  it.each(['-5', '-0.25', '-1e3', '-2.5E+3', 'null', '"x\\u0000y"', '{"__proto__":{"a":1},"constructor":2}'])(
    'round-trips %s',
    async (text) => {
      await ok('put', 'ada/main', 'memory/v', text);
      const value = await ok('get', 'ada/main', 'memory/v');
      expect(JSON.stringify(value)).toBe(JSON.stringify(JSON.parse(text)));
    },
  );

  it.each([
    ['9007199254740993', 'Send it as a string'],
    ['{"a":1,"a":2}', 'Duplicate key "a"'],
    ['{"t":"\\ud83d"}', 'lone surrogate'],
    ['Lisbon', `write '"Lisbon"'`],
  ])('refuses %s', async (text, message) => {
    const before = await seqOf('ada/main');
    const { code, stderr } = await ck('put', 'ada/main', 'memory/v', text);
    expect(code).toBe(1);
    expect(stderr).toContain(message);
    expect(await seqOf('ada/main')).toBe(before);
  });

  it('reads a value from standard input', async () => {
    await runCk(['put', 'ada/main', 'memory/piped', '-'], { env, input: '\ufeff[1,\r\n2]' });
    expect(await ok('get', 'ada/main', 'memory/piped')).toEqual([1, 2]);
  });
});

describe("users' text", () => {
  it('stays text in every listing and error', async () => {
    const nasty = 'a\x1b[2J\u009b\u202e\u2028\r\nCommit: forged';
    const [branch, path] = [`ada/${nasty}`, `memory/${nasty}`];
    const rules = [{ name: nasty, when: 'size(effects) > 0', decision: 'Quarantine' }];
    const effect = file([{ op: 'effect', connector: 'email', payload: nasty }]);
    const runs = [
      await ck('branch', 'create', branch),
      await ck('put', branch, path, JSON.stringify(nasty), '--note', nasty),
      await ck('policy', 'set', branch, file({ rules })),
      await ck('propose', branch, effect, '--note', nasty),
    ];
    const [{ id }] = await ok('quarantine', 'list', branch);
    for (const args of [
      ['branch', 'list'],
      ['branch', 'show', branch],
      ['get', branch],
      ['log', branch],
      ['diff', branch, '0'],
      ['search', branch, 'forged'],
      ['quarantine', 'list', branch],
      ['quarantine', 'show', branch, id],
      ['get', branch, `${path}2`],
      [nasty],
    ]) {
      runs.push(await ck(...args), await ck(...args, '--json'));
    }
    for (const { stdout, stderr } of runs) {
      expect(stdout + stderr).toContain('\\u202e');
      expect((stdout + stderr).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e\u2028]/u);
      expect(stdout + stderr).not.toMatch(/^Commit: forged/m);
    }
    expect(await ok('get', branch)).toEqual({ [path]: nasty });
  });
});

describe('ck import', () => {
  const records: [string, unknown][] = [
    ['memory/a', 'é😀'],
    ['memory/b', { n: null }],
  ];
  const clean = lines(records);

  it.each([
    ['a BOM', `\ufeff${clean}\n`],
    ['CRLF and blank lines', `\r\n${clean.replace('\n', '\r\n \r\n')}\r\n`],
    ['UTF-16 LE', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['UTF-16 BE', Buffer.from(clean, 'utf16le').swap16()],
  ])('reads a file with %s', async (_, content) => {
    const branch = await newBranch();
    await ok('import', branch, file(content));
    expect(await ok('get', branch)).toEqual(Object.fromEntries(records));
  });

  it.each([
    ['broken JSON', '{"path": "memory/c", "value": }'],
    ['no value', '{"path": "memory/c"}'],
    ['an unknown member', '{"path": "memory/c", "value": 1, "tags": []}'],
    ['a short path', '{"path": "memory", "value": 1}'],
    ['a reserved component', '{"path": "policy/x", "value": 1}'],
    ['a big integer', '{"path": "memory/c", "value": 9007199254740993}'],
    ['a deep value', `{"path": "memory/c", "value": ${'['.repeat(101)}${']'.repeat(101)}}`],
    ['a huge value', lines([['memory/c', 'x'.repeat(600_000)]])],
  ])('names the line with %s, and writes nothing', async (_, bad) => {
    const before = await seqOf('ada/main');
    const { code, stderr } = await ck('import', 'ada/main', file(`${clean}\n\n${bad}\n`), '--batch', '1');
    expect(code).toBe(1);
    expect(stderr).toMatch(/line 4\b/);
    expect(await seqOf('ada/main')).toBe(before);
  });

  it('keeps each batch within the size of a proposal, and shows progress on a terminal', async () => {
    const branch = await newBranch();
    const large = Array.from({ length: 25 }, (_, n): [string, unknown] => [
      `memory/${n}`,
      '"'.repeat(25_000),
    ]);
    const args = ['import', branch, '-', '--json', '--note', '\x01'.repeat(1024)];
    const { json, stderr } = await runCk(args, { env, input: lines(large), terminal: true });
    expect(json).toMatchObject({ disposition: 'Commit', imported: 25, batches: 3 });
    expect(stderr).toContain('25/25 (100%)');
    expect(await ok('get', branch)).toEqual(Object.fromEntries(large));
  });

  it('keeps every value of a repeated path in the history', async () => {
    const branch = await newBranch();
    const { head } = await ok('branch', 'show', branch);
    const input = file(`${clean}\n${lines([['memory/a', 2]])}`);
    expect(await ok('import', branch, input, '--expect', head.digest)).toMatchObject({ total: 3, paths: 2 });
    expect(await ok('get', branch, 'memory/a')).toBe(2);
    expect(await ok('get', branch, 'memory/a', '--at', '1')).toBe('é😀');
  });

  it('says how far it got when a batch is refused, and goes on from there', async () => {
    const branch = await newBranch();
    await ok('schema', 'set', branch, 'memory', file({ type: 'number' }));
    const input = file(lines([1, 2, 3, 'four', 5].map((value, n) => [`memory/${n + 1}`, value])));
    const { code, json } = await ck('import', branch, input, '--batch', '2', '--json');
    expect(code).toBe(3);
    expect(json).toMatchObject({ imported: 2, total: 5, stopped: { firstLine: 3, lastLine: 4 } });
    expect(Object.keys(await ok('get', branch))).toEqual(['memory/1', 'memory/2']);
    expect((await ck('import', branch, input, '--batch', '2')).stdout).toContain('--from-line 3');
    await ok('schema', 'set', branch, 'memory', file('true'));
    expect((await ok('import', branch, input, '--from-line', '3')).imported).toBe(3);
  });

  it('says what to do with a JSON array', async () => {
    const { code, stderr } = await ck('import', 'ada/main', file(`[\n${clean.replace('\n', ',\n')}\n]`));
    expect([code, stderr]).toEqual([1, expect.stringContaining('one record on each line')]);
  });

  it('only checks on a dry run', async () => {
    const branch = await newBranch();
    expect(await ok('import', branch, file(clean), '--dry-run')).toMatchObject({ imported: 0, total: 2 });
    expect(await seqOf(branch)).toBe(0);
  });
});
