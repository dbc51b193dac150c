import { mkdirSync, readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { rotateKey, trustKey } from '#keys';
import { initialisedFolder } from '../../../test/support/folder.js';
import { launch } from '../../../test/support/processes.js';

const FILES = ['.gitignore', 'kernel-keys', 'keys', 'log.db', 'trust.json'];

describe('edits of trust.json', () => {
  it('are all kept when three processes make them at once', async () => {
    const folder = initialisedFolder();
    const first = folder.trust().keys.map(({ key }) => key);
    const editors = ['a', 'b', 'c'].map((name) =>
      launch(['test/programs/edit-trust.mjs', folder.path, name, '6']),
    );
    for (const editor of editors) await editor.line(/ready/);
    for (const { child } of editors) child.stdin.end();
    for (const { ended, errors } of editors) expect([await ended, errors()]).toEqual([0, '']);

    const added = editors.flatMap(({ lines }) => lines.slice(1));
    const { keys } = folder.trust();
    expect(added).toHaveLength(36);
    expect(keys.map(({ key }) => key).sort()).toEqual([...first, ...added].sort());
    const open = keys.filter(({ role, notAfter }) => role === 'receipt' && notAfter === undefined);
    expect(open.map(({ key }) => key)).toEqual([folder.kernelSigners().receipt.key]);
    expect(readdirSync(folder.path).sort()).toEqual(FILES);
  });

  it('go on after an editor was killed, and after one that failed', () => {
    const folder = initialisedFolder();
    const holder = join(`${folder.trustPath}.lock`, 'killed');
    mkdirSync(holder, { recursive: true });
    utimesSync(holder, 0, 0);
    expect(() => trustKey(folder, { role: 'evaluator', provider: 'a', key: 'no key' })).toThrow(/not valid/);
    expect(readdirSync(folder.path).sort()).toEqual(FILES);
    expect(rotateKey(folder, 'seal').key).toBe(folder.kernelSigners().seal.key);
  });
});
