import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { emptyBranch } from '#kernel';
import type { EventLog } from '#log';
import { signerFromSeed } from '#protocol';
import { SnapshotFiles } from '#runtime';
import { failure } from '../../../test/support/assertions.js';
import { scratch } from '../../../test/support/scratch.js';
import { revisionOfSnapshot, snapshotFiles } from '../../../test/support/snapshots.js';
import { rig } from './rig.js';

const stranger = signerFromSeed(new Uint8Array(32).fill(1));

it('opens from a snapshot, and falls back to the log when that is damaged, foreign or gone', async () => {
  const { runtime, branch, start, snapshotFolder, folder } = await rig();
  for (let n = 0; n < 1010; n++) await branch.put(`m/${n % 50}`, `${n}\u2028${'😀'.repeat(n)}`);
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
  const other = foreign.start({
    snapshots: new SnapshotFiles(snapshotFolder, foreign.log, () => folder.kernelSigners().checkpoint),
  });
  expect(await other.client().branch('s/main').getAll()).toEqual({});
  rmSync(snapshotFolder, { recursive: true });
  expect(await eventsRead()).toBeGreaterThan(1000);
});

it('lets no revoked key back in by a snapshot that the checkpoint key has not signed', async () => {
  const { runtime, branch, start, folder, log, snapshotFolder } = await rig();
  folder.createKey('agent');
  await branch.grant('agent', { path: 'm' });
  await branch.revoke('agent');
  const fold = await runtime.branch('s/main');
  async function readAfterForgeryBy(signer: typeof stranger) {
    await new SnapshotFiles(snapshotFolder, log, () => signer).save({
      ...fold,
      revoked: fold.revoked.clear(),
    });
    return start().client('agent').branch('s/main').getAll('m');
  }
  expect((await failure(readAfterForgeryBy(stranger))).code).toBe('Forbidden');
  expect(await readAfterForgeryBy(folder.kernelSigners().checkpoint)).toEqual({});
});

it('keeps few snapshots, and one no further before any event than that event is old', async () => {
  const folder = scratch();
  const files = new SnapshotFiles(folder, { read: async () => [] } as unknown as EventLog, () => stranger);
  for (let end = 1000; end <= 300_000; end += 1000) {
    await files.save({ ...emptyBranch('s/main'), revision: end });
    const kept = snapshotFiles(folder).map(revisionOfSnapshot);
    expect(kept[0]).toBe(end);
    expect(kept.length).toBeLessThanOrEqual(2 * Math.log2(end / 1000) + 1);
    kept.forEach((revision, index) =>
      expect(revision - (kept[index + 1] ?? 0)).toBeLessThanOrEqual(Math.max(1000, end - revision)),
    );
  }
});
