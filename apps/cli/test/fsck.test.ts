import { rmSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, it } from 'vitest';
import { branchStream, subjectStream } from '#kernel';
import { eventId } from '#log';
import { store } from './store.js';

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
