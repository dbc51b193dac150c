import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { open } from '#host';
import type { Client } from '#sdk';
import { file, user } from '../../../test/support/cli.js';
import { scratch } from '../../../test/support/scratch.js';
import { entity, inProcess, reference } from './support.js';

const { data, ck: cli } = user();
let admin: Client;
let branches = 0;
beforeAll(async () => void (admin = await open({ data })));
afterAll(() => admin.close());

async function imported(content: string | Uint8Array, ...flags: string[]) {
  const name = `ada/b${++branches}`;
  await admin.createBranch(name);
  const again = (...more: string[]) => cli('import', name, file(content), ...more);
  const { code, stderr } = await again(...flags);
  const branch = admin.branch(name);
  return { code, stderr, again, branch, ...(await inProcess(branch)) };
}
const lines = (...values: object[]) => values.map((value) => JSON.stringify(value)).join('\n');
const line = (name: string, ...observations: string[]) => ({
  type: 'entity',
  ...entity(name, ...observations),
});

describe('ck import of a memory file', () => {
  it('gives the graph of the server that wrote it, however an editor saved it', async () => {
    const path = join(scratch(), 'memory.jsonl');
    const theirs = await reference(path);
    await theirs.create(
      entity('Zoë', 'z', 'line\nbreak', 'a'),
      entity('a/b'),
      entity('__proto__', 'x\u0000y'),
    );
    const relations = ['nobody', 'a/b'].map((to) => ({ from: 'Zoë', to, relationType: 'knows' }));
    await theirs.call('create_relations', { relations });
    const text = readFileSync(path, 'utf8');
    const windows = `\ufeff${text.replaceAll('\n', '\r\n\r\n')}\r\n`;
    for (const content of [text, windows, Buffer.from(windows, 'utf16le')]) {
      const ours = await imported(content);
      expect(await ours.graph()).toEqual(await theirs.graph());
    }
  });

  it('merges repeated names, names the lines that it leaves out, and can be run twice', async () => {
    const ours = await imported(
      lines(line('a', '1'), { type: 'note' }, { ...line('a', '1', '2'), entityType: 'x', extra: 1 }),
    );
    expect(ours.stderr).toContain('Line 2 is neither an entity nor a relation');
    await ours.create(entity('later'));
    expect((await ours.again()).code).toBe(0);
    expect((await ours.graph()).entities).toEqual([entity('a', '1', '2'), entity('later')]);
  });

  it.each([
    ['broken JSON', '{"type":"entity",'],
    ['a missing field', '{"type":"relation","from":"a","to":"b"}'],
    ['a number for a fact', lines({ ...line('b'), observations: [1] })],
    ['half of a character', lines(line('b', 'cut \ud83d'))],
    ['a repeated key', '{"type":"entity","name":"b","name":"c","entityType":"","observations":[]}'],
    ['an oversized fact', lines(line('b', 'x'.repeat(600_000)))],
    ['a line of the other format', '{"path":"memory/a","value":1}'],
  ])('names the line with %s, and writes nothing', async (_, bad) => {
    const { code, stderr, branch } = await imported(`${lines(line('a'))}\n\n${bad}`, '--batch', '1');
    expect([code, stderr]).toEqual([1, expect.stringMatching(/line 3/)]);
    expect((await branch.head()).seq).toBe(0);
  });

  it('goes on from the same line when a held batch ends inside it', async () => {
    const { branch, again } = await imported(lines(line('a', '1'), line('b', '2', '3')), '--dry-run');
    await branch.setPolicy({ rules: [{ name: 'hold', when: 'changes.size() > 0', decision: 'Quarantine' }] });
    expect(await again('--batch', '3')).toMatchObject({
      code: 4,
      stdout: expect.stringContaining('--from-line 2'),
    });
  });
});
