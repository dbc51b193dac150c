import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import type { Client } from '#client';
import { clientOn, Host } from '#host';
import type { Branch } from '#kernel';
import { DataFolder } from '#keys';
import type { Head } from '#protocol';
import { applyChanges, stateRoot } from '#state';
import { verifyCheckpoint, verifyRecord } from '#verify';
import { committed, failure } from '../../../test/support/assertions.js';
import { scratch } from '../../../test/support/scratch.js';
import { revisionOfSnapshot, snapshotFiles, snapshotsOf } from '../../../test/support/snapshots.js';

const NAME = 'ada/main';
const COMMITS = 4200;
const RECENT = COMMITS - 20;

describe('a long branch, in a new process', () => {
  const original = scratch();
  const heads: Head[] = [];
  let newest: string;

  beforeAll(async () => {
    new DataFolder(original).initialise();
    const host = await Host.open({ data: original });
    const ck = clientOn(host);
    heads.push(committed(await ck.createBranch(NAME)).head);
    const branch = ck.branch(NAME);
    for (let seq = 1; seq <= COMMITS; seq++) {
      const rejects = seq === 2000 ? 150 : Number(seq % 37 === 0);
      for (let count = 0; count < rejects; count++) await branch.patch('m/none', []);
      const { head, id } = committed(await branch.put('m/a', seq));
      heads.push(head);
      newest = id;
    }
    await host.close();
  }, 300_000);

  function copy() {
    const data = scratch();
    cpSync(original, data, { recursive: true });
    return { data, caches: join(data, 'snapshots') };
  }

  /** How many events the work reads, once the branch is open. */
  async function cold(data: string, work: (ck: Client, host: Host) => Promise<unknown>) {
    const host = await Host.open({ data });
    try {
      await host.runtime.branch(NAME);
      const spies = [vi.spyOn(host.log, 'read'), vi.spyOn(host.log, 'readAll')];
      await work(clientOn(host), host);
      const pages = await Promise.all(spies.flatMap(({ mock }) => mock.results.map(({ value }) => value)));
      return pages.flat().length;
    } finally {
      await host.close();
    }
  }
  const readAt = (data: string, at: number) =>
    cold(data, async (ck) => expect(await ck.branch(NAME).get('m/a', { at })).toBe(at));

  it('reads an earlier head from the snapshot before it', async () => {
    const { data } = copy();
    expect(await readAt(data, RECENT)).toBeLessThan(1100);
    for (const at of [1, 1500, 2500, 3500]) expect(await readAt(data, at)).toBeLessThan(2100);
  });

  it('shows the newest attempt, proves a record, plans an undo and restores without the whole log', async () => {
    const { data } = copy();
    const reads = [
      await cold(data, async ({ session }) => {
        const { changes } = await session.read('attempt', { branch: NAME, id: newest });
        expect(changes).toEqual([{ path: 'm/a', before: COMMITS - 1, after: COMMITS }]);
      }),
      await cold(data, async (ck) => {
        const proof = await ck.branch(NAME).audit.record('m/a', { at: RECENT });
        expect(verifyRecord(heads[RECENT]!, 'm/a', proof)).toBe(RECENT);
      }),
      await cold(data, async ({ session }, host) => {
        const author = host.trust.keys.find(({ role }) => role === 'admin')!.key;
        expect((await session.read('undoPlan', { branch: NAME, author, since: RECENT })).paths).toEqual([
          'm/a',
        ]);
      }),
      await cold(data, async (ck) => {
        committed(await ck.branch(NAME).restore({ to: RECENT }));
        expect(await ck.branch(NAME).get('m/a')).toBe(RECENT);
      }),
    ];
    expect(Math.max(...reads)).toBeLessThan(1200);
  });

  it('finds a head among the rejects, without a scan or a read model', async () => {
    const { data } = copy();
    const sought = [...heads.slice(0, 80), ...heads.slice(1900, 2100), ...heads.slice(-80)];
    const reads = await cold(data, async (ck) => {
      for (const head of sought) expect(await ck.branch(NAME).head({ at: head.seq })).toEqual(head);
      expect((await failure(ck.branch(NAME).head({ at: COMMITS + 1 }))).code).toBe('NotFound');
    });
    expect(reads / sought.length).toBeLessThan(150);
  });

  it('answers the same when snapshots are damaged or gone, and is quick again afterwards', async () => {
    const { data, caches } = copy();
    for (const file of snapshotFiles(caches))
      writeFileSync(file, readFileSync(file, 'utf8').replace('"m/a"', '"m/b"'));
    for (let round = 0; round < 2; round++) {
      expect(await readAt(data, RECENT)).toBeGreaterThan(RECENT);
      expect(await readAt(data, RECENT - 1)).toBeLessThan(2100);
      rmSync(caches, { recursive: true });
    }
  });

  /** Puts a well-formed snapshot in the place of a true one. */
  async function replace(data: string, index: number, change: (fold: Branch) => Branch['accepted']) {
    const caches = join(data, 'snapshots');
    const revision = revisionOfSnapshot(snapshotFiles(caches)[index]!);
    let seq!: number;
    await cold(data, async (_, host) => {
      const files = snapshotsOf(host);
      const fold = (await files.load(NAME, (place) => place.revision === revision))!;
      seq = fold.accepted!.row.head.seq;
      await files.save({ ...fold, accepted: change(fold) });
    });
    return seq;
  }

  it('gives no record from a well-formed snapshot that the log does not bear out', async () => {
    const { data } = copy();
    const seq = await replace(data, 1, ({ accepted }) => {
      const state = applyChanges(accepted!.state, [{ path: 'm/planted', value: '1' }], [], 'nonce');
      return { ...accepted!, state, core: { ...accepted!.core, root: stateRoot(state) } };
    });
    for (const at of [seq, seq + 1])
      await cold(data, async (ck) => expect(await ck.branch(NAME).getAll('', { at })).toEqual({ 'm/a': at }));
  });

  it("signs the log's head, whatever head a snapshot names", async () => {
    const { data } = copy();
    await cold(data, async (_, host) => {
      const fold = await host.runtime.branch(NAME);
      const { accepted } = fold;
      const row = { ...accepted!.row, head: { seq: COMMITS, digest: '0'.repeat(64) } };
      await snapshotsOf(host).save({ ...fold, accepted: { ...accepted!, row } });
    });
    await cold(data, async ({ session }, { trust }) => {
      const { checkpoint } = await session.read('checkpoint', { branch: NAME });
      expect(verifyCheckpoint(checkpoint, trust, NAME).head).toEqual(heads[COMMITS]);
    });
  });

  it('has its tree ready if the last process was idle for a while', async () => {
    const { data, caches } = copy();
    const roots: string[] = [];
    const prove = () =>
      cold(data, async ({ session }, { trust }) => {
        const { checkpoint } = await session.read('extension', { branch: NAME, at: COMMITS, from: 100 });
        roots.push(verifyCheckpoint(checkpoint, trust, NAME).root);
      });
    rmSync(caches, { recursive: true });
    await cold(data, (_, { trees }) =>
      vi.waitFor(async () => expect((await trees.of(NAME, 0)).size).toBeGreaterThan(COMMITS), 20_000),
    );
    expect(await prove()).toBeLessThan(1000);
    rmSync(caches, { recursive: true });
    expect(await prove()).toBeGreaterThan(COMMITS);
    expect(roots[0]).toBe(roots[1]);
  });
});
