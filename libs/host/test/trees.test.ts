import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { branchStream } from '#kernel';
import { eventId, type EventLog } from '#log';
import { consistencySpans, inclusionSpans } from '#proofs';
import { signerFromSeed } from '#protocol';
import { failure } from '../../../test/support/assertions.js';
import { scratch } from '../../../test/support/scratch.js';
import { plainConsistency, plainPath, plainRoot } from '../../verify/test/plain-tree.js';
import { TreeFiles } from '../src/audit/tree-files.js';
import { TreeKeeper } from '../src/audit/tree-keeper.js';
import { Trees } from '../src/audit/trees.js';

describe("a branch's tree", () => {
  const SIZE = 40_000;
  const stream = branchStream('ada/main');
  const lineAt = (revision: number, history: string) =>
    Buffer.from(`{"at":"${history}${revision}","type":"${revision % 7 === 3 ? 'Commit' : 'Reject'}"}`);
  const counting = (history = 'a', type = '') => {
    const state = { reads: 0, history };
    const read: EventLog['read'] = async (_, from, limit) =>
      Array.from({ length: Math.min(limit, SIZE - from) }, (_, offset) => {
        const revision = from + offset;
        const data = Buffer.concat([lineAt(revision, state.history), Buffer.from('\n')]);
        state.reads += 1;
        return { stream, revision, type, data, id: eventId(stream, revision, data) };
      });
    return Object.assign(state, { log: { read } as EventLog });
  };
  const [signer, stranger] = [1, 2].map((byte) => signerFromSeed(new Uint8Array(32).fill(byte)));
  const treesOn = (log: EventLog, folder = scratch(), key = signer!) =>
    new Trees(log, new TreeFiles(folder, log, () => key));
  const leaves = (size: number, history = 'a') =>
    Array.from({ length: size }, (_, at) => lineAt(at, history));

  it('agrees with the recursive definition at every kind of edge, as it grows', async () => {
    const trees = treesOn(counting().log);
    for (const size of [1, 63, 64, 65, 128, 191, 192, 300, 64]) {
      const tree = await trees.of('ada/main', size);
      const all = leaves(size);
      expect(await tree.hash([0, size])).toBe(plainRoot(all));
      for (const index of [0, size >> 1, size - 1]) {
        expect(await tree.hashes(inclusionSpans(index, [0, size]))).toEqual(plainPath(index, all));
        expect(await tree.hashes(consistencySpans(index + 1, size))).toEqual(
          plainConsistency(index + 1, all),
        );
      }
      expect(await tree.commitsWithin(size)).toBe(Math.floor((size + 3) / 7));
    }
  });

  describe('of a long log', () => {
    const folder = scratch();
    let root: string;
    const rootFrom = async ({ log }: { log: EventLog }, size = SIZE) =>
      (await treesOn(log, folder).of('ada/main', size)).hash([0, size]);
    beforeAll(async () => void (root = await rootFrom(counting())));

    it('reads a few tiles for a proof, also in a new process', async () => {
      const source = counting();
      const tree = await treesOn(source.log, folder).of('ada/main', SIZE);
      expect(await tree.hash([0, SIZE])).toBe(root);
      expect(await tree.hashes(inclusionSpans(1234, [0, 39_001]))).toHaveLength(16);
      expect(await tree.revisionOf(3000)).toBe(21_003);
      expect(source.reads).toBeLessThanOrEqual(4 * 64);
    });

    it('ignores a file that is damaged or of another history', async () => {
      const path = join(folder, readdirSync(folder)[0]!);
      const saved = readFileSync(path, 'utf8');
      expect(await rootFrom(counting('b'), 200)).toBe(plainRoot(leaves(200, 'b')));
      writeFileSync(path, saved.replace(/[0-9a-f]{64}/, '0'.repeat(64)));
      expect(await rootFrom(counting(), 200)).toBe(plainRoot(leaves(200)));
    });
  });

  it('believes a file only if the checkpoint key has signed it', async () => {
    const [{ log }, folder] = [counting(), scratch()];
    const { tiles } = await treesOn(log).of('ada/main', 640);
    const wrong = { ...tiles, roots: [...tiles.roots].reverse() };
    await new TreeFiles(folder, log, () => stranger!).save(stream, wrong);
    const rootWith = async (key = signer) =>
      (await treesOn(log, folder, key).of('ada/main', 640)).hash([0, 640]);
    expect(await rootWith(stranger)).not.toBe(plainRoot(leaves(640)));
    expect(await rootWith(signer)).toBe(plainRoot(leaves(640)));
  });

  it('saves no tree that ends with a chunk', async () => {
    const folder = scratch();
    await treesOn(counting('a', 'Chunk').log, folder).of('ada/main', 640);
    expect(readdirSync(folder)).toEqual([]);
  });

  it('grows ahead of a proof, but only while nothing is written', async () => {
    const [source, folder] = [counting(), scratch()];
    const keeper = new TreeKeeper(treesOn(source.log, folder));
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    try {
      keeper.growLater('ada/main', 1030);
      for (let writes = 0; writes < 50; writes++) {
        keeper.disturb();
        await vi.advanceTimersByTimeAsync(100);
      }
      expect(source.reads).toBe(0);
      await vi.waitFor(() => expect(source.reads).toBeGreaterThan(1024), { timeout: 10_000 });
      await keeper.close();
    } finally {
      vi.useRealTimers();
    }
    const later = counting();
    expect(await (await treesOn(later.log, folder).of('ada/main', 1030)).hash([0, 1030])).toBe(
      plainRoot(leaves(1030)),
    );
    expect(later.reads).toBeLessThan(64);
  });

  it('refuses to join two histories when the log is replaced under it', async () => {
    const source = counting();
    const trees = treesOn(source.log);
    await trees.of('ada/main', 10);
    source.history = 'b';
    expect((await failure(trees.of('ada/main', 20))).code).toBe('DamagedStore');
  });
});
