import { rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, it } from 'vitest';
import { openLog } from '#log';
import { range } from '../../../test/support/lists.js';
import { scratch } from '../../../test/support/scratch.js';
import { put } from '../../kernel/test/world.js';
import { Rig, type Backend } from './rig.js';
import { everySuite } from './suites/index.js';

const pathOf = (url: string) => url.slice('sqlite:'.length);

const sqlite: Backend = {
  create: async () => `sqlite:${join(scratch(), 'read-models.db')}`,
  async sql(url, text) {
    new Sqlite(pathOf(url)).exec(text).close();
  },
  async remove(url) {
    for (const suffix of ['', '-wal', '-shm']) rmSync(pathOf(url) + suffix, { force: true });
  },
};

describe('read models on SQLite', () => {
  everySuite(sqlite);

  it("finds a quiet path's changes far behind the head", async () => {
    const rig = await Rig.on();
    const writer = rig.create();
    for (const seq of range(2010)) writer.write(put(seq < 12 || seq === 2005 ? 'm/quiet' : 'm/busy', seq));
    const found = await (await rig.project()).log({ branch: 'ada/main', prefixes: ['m/quiet'], limit: 10 });
    expect(found.map(({ head }) => head.seq)).toEqual([2006, 12, 11, 10, 9, 8, 7, 6, 5, 4]);
  });

  it('keeps its file private, and refuses a file or URL of something else', async () => {
    const rig = await Rig.on(sqlite);
    expect(statSync(pathOf(rig.url)).mode & 0o777).toBe(0o600);
    const [logUrl, textUrl] = [await sqlite.create(), await sqlite.create()];
    await (await openLog(logUrl)).close();
    writeFileSync(pathOf(textUrl), 'Not a database. '.repeat(100));
    await expect(rig.open(rig.log, logUrl)).rejects.toThrow('a file of their own');
    await expect(rig.open(rig.log, textUrl)).rejects.toMatchObject({ code: 'DamagedStore' });
    for (const url of [
      'sqlite:',
      'mysql://user:hunter2@127.0.0.1/db',
      'postgres://user:hun/ter2@127.0.0.1/db',
    ]) {
      const refusal = { code: 'InvalidInput', message: expect.not.stringContaining('ter2') };
      await expect(rig.open(rig.log, url)).rejects.toMatchObject(refusal);
    }
  });

  it('is unavailable once closed', async () => {
    const rig = await Rig.on(sqlite);
    await rig.models.close();
    await expect(rig.models.catchUp()).rejects.toMatchObject({ code: 'Unavailable' });
  });
});
