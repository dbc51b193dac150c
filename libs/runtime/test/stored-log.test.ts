import Database from 'better-sqlite3';
import { describe, expect, it } from 'vitest';
import { claimLog, META_STREAM } from '#runtime';
import { committed, failure } from '../../../test/support/assertions.js';
import { rig } from './rig.js';

describe('the stored log', () => {
  it('stops a branch with a damaged event, and leaves the others working', async () => {
    const { admin, branch, start, path } = await rig();
    await admin.createBranch('s/other');
    committed(await branch.put('m/a', 'a value that is long enough'));
    const db = new Database(path);
    const { rowid, data } = db
      .prepare('SELECT rowid AS rowid, data FROM events ORDER BY rowid DESC')
      .get() as { rowid: number; data: Buffer };
    data.write('A', data.lastIndexOf('a value'));
    db.prepare('UPDATE events SET data = ? WHERE rowid = ?').run(data, rowid);
    db.close();

    const reopened = start().client();
    const error = await failure(reopened.branch('s/main').get('m/a'));
    expect([error.code, error.message]).toEqual([
      'DamagedStore',
      expect.stringMatching(/Event 3 .* damaged.*ck fsck/),
    ]);
    committed(await reopened.branch('s/other').put('m/a', 1));
  });

  it("refuses another deployment's log, and one in a newer format", async () => {
    const { log } = await rig();
    await claimLog(log, 'ours');
    expect((await failure(claimLog(log, 'theirs'))).code).toBe('WrongDeployment');
    await log.append(META_STREAM, 1, [
      { type: 'Deployment', data: Buffer.from('{"deployment":"ours","format":2}') },
    ]);
    expect(await failure(claimLog(log, 'ours'))).toMatchObject({
      code: 'UnsupportedFormat',
      message: expect.stringContaining('Upgrade'),
    });
  });
});
