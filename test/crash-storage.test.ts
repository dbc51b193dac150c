import { spawnSync } from 'node:child_process';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, it } from 'vitest';
import { connect, UnknownOutcomeError } from '#client';
import { clientOn, fsck, Host, open } from '#host';
import { committed, failure } from './support/assertions.js';
import { describeNeeding } from './support/needs.js';
import { serve } from './support/processes.js';
import { scratch } from './support/scratch.js';
import { snapshotFiles, snapshotsOf } from './support/snapshots.js';

async function audit(data: string) {
  const host = await Host.open({ data });
  return fsck(host).finally(() => host.close());
}

describeNeeding('a disk that fills', spawnSync('prlimit', ['--version']).error && 'prlimit', () => {
  it('refuses writes as retryable, serves reads, and carries on once there is room', async () => {
    const data = scratch();
    await (await open({ data })).close();
    const server = await serve(data);
    // A limit on the size of the server's files stands for the disk, since it needs no privilege.
    const limitFiles = (bytes: number | string) =>
      expect(spawnSync('prlimit', [`--pid=${server.child.pid}`, `--fsize=${bytes}:`]).status).toBe(0);
    const ck = await connect({ url: server.url, data, timeoutMs: 1 });
    committed(await ck.createBranch('s/main'));
    const branch = ck.branch('s/main');
    limitFiles(statSync(join(data, 'log.db-wal')).size + 300_000);

    const value = 'v'.repeat(50_000);
    let written = 0;
    const fill = async () => {
      for (; written < 100; written++) committed(await branch.put(`m/${written}`, value));
    };
    const error = (await failure(fill())) as UnknownOutcomeError;
    expect(error).toBeInstanceOf(UnknownOutcomeError);
    expect(error).toMatchObject({ code: 'Unavailable', message: expect.stringMatching(/disk.*space/) });
    expect(written).toBeGreaterThan(0);
    expect((await branch.head()).seq).toBe(written);
    expect(await branch.get('m/0')).toBe(value);

    limitFiles('unlimited');
    expect(committed(await ck.submit(error.envelope)).head.seq).toBe(written + 1);
    expect(await branch.log()).toHaveLength(written + 2);
    await ck.close();
    await server.kill();
    expect(await audit(data)).toMatchObject({ ok: true });
  });
});

it('passes over a damaged snapshot, and stops only the branch whose event is damaged', async () => {
  const data = scratch();
  await (await open({ data })).close();
  const host = await Host.open({ data });
  for (const name of ['s/snapshot', 's/event']) {
    await clientOn(host).createBranch(name);
    committed(await clientOn(host).branch(name).put('m/a', `kept on ${name}`));
  }
  const snapshots = join(data, 'snapshots');
  await snapshotsOf(host).save(await host.runtime.branch('s/snapshot'));
  await host.close();

  const file = snapshotFiles(snapshots)[0]!;
  const saved = readFileSync(file, 'utf8');
  expect(saved).toContain('kept on');
  writeFileSync(file, saved.replace('kept on', 'lost on'));
  const db = new Database(join(data, 'log.db'));
  const last = db.prepare('SELECT * FROM events ORDER BY position DESC').get() as {
    position: number;
    revision: number;
    data: Buffer;
  };
  last.data.write('lost', last.data.lastIndexOf('kept'));
  db.prepare('UPDATE events SET data = ? WHERE position = ?').run(last.data, last.position);
  db.close();

  const server = await serve(data);
  const ck = await connect({ url: server.url, data });
  const [sound, damaged] = [ck.branch('s/snapshot'), ck.branch('s/event')];
  for (const work of [() => damaged.get('m/a'), () => damaged.put('m/b', 1), () => damaged.log()]) {
    expect(await failure(work())).toMatchObject({
      code: 'DamagedStore',
      message: expect.stringMatching(`Event ${last.revision} .* is damaged.*ck fsck`),
    });
  }
  expect(await sound.get('m/a')).toBe('kept on s/snapshot');
  committed(await sound.put('m/b', 'later'));
  expect(await sound.search('later')).toMatchObject([{ path: 'm/b' }]);
  await ck.close();
  await server.kill();
  expect((await audit(data)).faults).toMatchObject([{ name: 's/event', revision: last.revision }]);
});
