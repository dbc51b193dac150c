import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { describe, expect, it } from 'vitest';
import { branchStream } from '#kernel';
import { LogUnavailableError } from '#log';
import { claimLog, META_STREAM, SnapshotFiles, systemScheduler } from '#runtime';
import { committed, failure, verdict } from '../../../test/support/deployment.js';
import { snapshotFiles } from '../../../test/support/snapshots.js';
import { rig } from './rig.js';

const STREAM = branchStream('s/main');
const outage = () => Promise.reject(new LogUnavailableError('The test cut the connection.'));

describe('appending', () => {
  it('shares one append among the proposals of a tick, and decides them in order', async () => {
    const { runtime, seen, signPut } = await rig();
    const envelopes = [await signPut(1), await signPut(2), await signPut(3)];
    seen.appends.length = 0;
    const outcomes = await Promise.all(envelopes.map((envelope) => runtime.submit(envelope)));
    expect(outcomes.map(({ reason }) => reason)).toEqual([null, 'StaleHead', 'StaleHead']);
    expect(seen.appends).toEqual([3]);
  });

  it('reads back after a lost acknowledgement, and appends nothing twice', async () => {
    const { runtime, faults, log, signPut } = await rig();
    const envelope = await signPut(1);
    const length = await log.length(STREAM);
    faults.push((append) => append().then(outage));
    committed(await runtime.submit(envelope));
    expect(await log.length(STREAM)).toBe(length + 1);
  });

  it('gives the outcome of an append that lands after it was given up', async () => {
    const { runtime, faults, log, signPut, branch } = await rig();
    const envelope = await signPut(1);
    let late = async () => 'conflict' as 'appended' | 'conflict';
    faults.push(
      (append) => ((late = append), outage()),
      async (append) => (await late(), append()),
    );
    const outcome = committed(await runtime.submit(envelope));
    expect([await branch.head(), await log.length(STREAM)]).toEqual([outcome.head, 4]);
  });

  it('consumes no id in an outage, and releases no receipt', async () => {
    const { runtime, faults, signPut, branch } = await rig();
    const envelope = await signPut(1);
    faults.push(outage, outage, outage);
    expect(await failure(runtime.submit(envelope))).toMatchObject({ code: 'Unavailable', retryable: true });
    expect(await branch.get('m/a')).toBeUndefined();
    committed(await runtime.submit(envelope));
  });

  it('never makes its own lag the fault of the proposer', async () => {
    const { runtime, start } = await rig();
    const elsewhere = start().client().branch('s/main');
    committed(await elsewhere.put('m/a', { n: 1 }));
    const envelope = await elsewhere.sign({
      operations: [{ op: 'patch', path: 'm/a', patch: [{ op: 'test', path: '/n', value: 1 }] }],
    });
    committed(await runtime.submit(envelope));
  });

  it('gives one outcome when two writers get the same proposal', async () => {
    const { runtime, start, signPut, log } = await rig();
    const other = start();
    other.clock.jump = 5;
    await other.runtime.branch('s/main');
    const envelope = await signPut(1);
    const [ours, theirs] = await Promise.all([runtime.submit(envelope), other.runtime.submit(envelope)]);
    expect(theirs).toEqual(ours);
    expect(await log.length(STREAM)).toBe(4);
  });

  it('serves no old head beside an append that a rival has made byte for byte', async () => {
    const { start, signPut } = await rig();
    const envelope = await signPut(1);
    const time = Date.now() + 1000;
    const scheduler = { ...systemScheduler, now: () => time };
    const [ahead, behind] = [start({ scheduler }), start({ scheduler })];
    await behind.runtime.branch('s/main');
    const first = await ahead.runtime.submit(envelope);
    const { head } = committed(await ahead.runtime.submit(await signPut(2)));
    const [again, fold] = await Promise.all([
      behind.runtime.submit(envelope),
      behind.runtime.branch('s/main'),
    ]);
    expect(again).toEqual(first);
    expect(fold.accepted?.row.head).toEqual(head);
  });

  it('lets a revocation overtake queued proposals', async () => {
    const { runtime, branch, client, folder } = await rig();
    folder.createKey('agent');
    await branch.grant('agent', { path: 'm' });
    const agent = client('agent').branch('s/main');
    const envelopes = [];
    for (let n = 0; n < 1000; n++) envelopes.push(await agent.sign({}));
    const flood = envelopes.map((envelope) => runtime.submit(envelope).then(verdict, (error) => error.code));
    await branch.revoke('agent');
    expect((await Promise.all(flood)).filter((result) => result === 'DeadAllocation').length).toBeGreaterThan(
      700,
    );
  });
});

describe('limits', () => {
  it('refuses overload and an exhausted quota as retryable, before anything is appended', async () => {
    const { start, signPut, log } = await rig();
    const envelopes = [];
    for (let n = 0; n < 8; n++) envelopes.push(await signPut(n));
    for (const [limits, code] of [
      [{ pendingBytes: 12_000 }, 'Overloaded'],
      [{ writesPerSecond: 1 }, 'RateLimited'],
    ] as const) {
      const { runtime } = start({ limits });
      const length = await log.length(STREAM);
      const results = await Promise.allSettled(
        envelopes.splice(0, 4).map((envelope) => runtime.submit(envelope)),
      );
      const refused = results.flatMap((result) => (result.status === 'rejected' ? result.reason : []));
      expect(refused.length).toBeGreaterThan(0);
      for (const error of refused) expect(error).toMatchObject({ code, retryable: true });
      expect([await log.length(STREAM), runtime.load.pendingBytes]).toEqual([length + 4 - refused.length, 0]);
    }
  });

  it('keeps idle branches within the cache, and folds an evicted one again', async () => {
    const { start } = await rig();
    const { runtime, client } = start({ limits: { cacheBytes: 200_000 } });
    const admin = client();
    for (let n = 0; n < 20; n++)
      await admin.createBranch(`s/${n}`, { operations: [{ op: 'put', path: 'm/n', value: n }] });
    await runtime.branch('no/such');
    expect(runtime.load.branches).toBeLessThan(8);
    expect(await admin.branch('s/0').get('m/n')).toBe(0);
  });

  it('treats a clock that jumps ahead as an outage, but not a machine that slept', async () => {
    const { runtime, clock, signPut } = await rig();
    const envelope = await signPut(1);
    clock.jump = 365 * 24 * 3_600_000;
    expect((await failure(runtime.submit(envelope))).code).toBe('Unavailable');
    Object.assign(clock, { jump: 0, slept: 3_600_000 });
    committed(await runtime.submit(envelope));
    clock.slept = 0;
    expect((await failure(runtime.submit(await signPut(2)))).message).toMatch(/clock is behind/);
  });
});

describe('the stored log', () => {
  it('opens from a snapshot, and falls back to the log when that is damaged, foreign or gone', async () => {
    const { runtime, branch, start, snapshotFolder } = await rig();
    for (let n = 0; n < 1010; n++) await branch.put(`m/${n % 50}`, n);
    await runtime.close();
    const expected = await branch.getAll();
    const file = () => snapshotFiles(snapshotFolder)[0]!;
    async function eventsRead() {
      const { client, seen, runtime: reopened } = start();
      expect(await client().branch('s/main').getAll()).toEqual(expected);
      await reopened.close();
      return seen.read;
    }
    expect(await eventsRead()).toBeLessThan(50);
    for (const damage of [
      (good: string) => good.slice(0, -100),
      (good: string) => good.replace('"revocationVersion":0', '"revocationVersion":1'),
      () => '',
    ]) {
      writeFileSync(file(), damage(readFileSync(file(), 'utf8')));
      expect(await eventsRead()).toBeGreaterThan(1000);
    }
    const foreign = await rig();
    const other = foreign.start({ snapshots: new SnapshotFiles(snapshotFolder, foreign.log) });
    expect(await other.client().branch('s/main').getAll()).toEqual({});
    rmSync(snapshotFolder, { recursive: true });
    expect(await eventsRead()).toBeGreaterThan(1000);
  });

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
