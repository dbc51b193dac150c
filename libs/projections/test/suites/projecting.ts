import { describe, expect, it } from 'vitest';
import { branchStream } from '#kernel';
import type { ReadModels } from '#projections';
import { PROJECTION_NAMES, type ReplayProgress } from '#protocol';
import { eventually } from '../../../../test/support/assertions.js';
import { range } from '../../../../test/support/lists.js';
import { put, remove } from '../../../kernel/test/world.js';
import { memoryLog, Rig, type Backend } from '../rig.js';

const branch = 'ada/main';
const all = { branch, prefixes: [''], limit: 1000 };

const answers = async (models: ReadModels) => ({
  branches: await models.branches({ limit: 10 }),
  log: await models.log(all),
  attempts: await models.attempts(all),
  search: await models.search({ ...all, text: 'm' }),
  outbox: await models.outbox({ limit: 100 }),
});

/** Other streams' events, enough to make a rebuild take several batches. */
async function pad(rig: Rig) {
  const stream = 'ck.subject.padding';
  const events = range(2500).map(() => ({ type: 'Note', data: Uint8Array.of(1) }));
  await rig.log.append(stream, await rig.log.length(stream), events);
}

export function projecting(backend: Backend) {
  describe('projecting', () => {
    it('takes in each event once while several projectors race', async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      const rivals = [rig.models, await rig.open(), await rig.open()];
      for (const index of range(12)) {
        const { head } = writer.write(put(`m/${index}`, index), remove(`m/${index - 2}`), writer.effect());
        await rig.flush();
        await Promise.all(
          rivals.map(async (models) => {
            await models.catchUp();
            expect(await models.commitAt(branch, head.seq)).toMatchObject({ head });
          }),
        );
      }
      const alone = await rig.open(rig.log, 'sqlite::memory:');
      await alone.catchUp();
      expect(await answers(rig.models)).toEqual(await answers(alone));
      expect((await answers(alone)).search.records).toHaveLength(2);
    });

    it('shares one run among callers, but never one that began before the call', async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      await rig.flush();
      rig.log.feedReads = 0;
      await Promise.all(range(20).map(() => rig.models.catchUp()));
      expect(rig.log.feedReads).toBe(1);

      const { readAll } = rig.log;
      let late: Promise<void> | undefined;
      rig.log.readAll = async (...args) => {
        rig.log.readAll = readAll;
        const page = await readAll(...args);
        writer.write(put('m/late', 1));
        await rig.flush();
        late = rig.models.catchUp();
        return page;
      };
      await rig.models.catchUp();
      await late;
      expect(await rig.models.commitAt(branch, 1)).toBeDefined();
    });

    it('catches up and replays although the log never rests', async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      rig.log.onFeedRead = () => {
        writer.write(put('m/count', rig.log.feedReads));
        return rig.flush();
      };
      await rig.models.catchUp();
      expect((await rig.models.replay([], { check: true })).difference).toBeUndefined();
      await rig.models.replay(['records']);
      await rig.models.catchUp();
      expect((await rig.models.search({ ...all, text: 'count' })).head).toEqual(writer.branch.row.head);
    });

    it('follows the log through an outage, and shows its lag meanwhile', async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      await rig.project();
      writer.write(put('m/a', 1));
      await rig.flush();
      rig.clock.advance(7000);
      const lags = async () => (await rig.models.status()).projections.map(({ lag }) => lag);
      expect(await lags()).toEqual(PROJECTION_NAMES.map(() => ({ events: 1, more: false, ms: 7000 })));
      rig.log.down = true;
      await expect(rig.models.catchUp()).rejects.toMatchObject({ code: 'Unavailable' });
      rig.run((signal, onError) => rig.models.follow(signal, onError));
      await eventually(() => expect(rig.errors).toMatchObject([{ code: 'Unavailable' }]));
      rig.log.down = false;
      await rig.clock.until(100, async () => expect(await rig.models.commitAt(branch, 1)).toBeDefined());
      writer.write(put('m/a', 2));
      await rig.flush();
      await eventually(async () => expect(await rig.models.commitAt(branch, 2)).toBeDefined());
      expect(await lags()).toEqual(PROJECTION_NAMES.map(() => ({ events: 0, more: false, ms: 0 })));
    });

    it('stops only the branch of a damaged event, until a replay finds it whole', async () => {
      const rig = await Rig.on(backend);
      const [writer, other] = [rig.create(), rig.create('bob/main')];
      const revision = writer.branch.stored.length;
      writer.write(put('m/a', 1));
      writer.write(put('m/b', 1), writer.effect());
      rig.log.damage(branch, revision);
      await rig.project();
      writer.write(put('m/c', 1), writer.effect());
      other.write(put('m/a', 1));
      const models = await rig.project();
      for (const read of [
        () => models.log(all),
        () => models.attempts(all),
        () => models.search({ ...all, text: 'm' }),
      ]) {
        await expect(read()).rejects.toMatchObject({
          code: 'DamagedStore',
          message: expect.stringContaining(`Event ${revision} `),
        });
      }
      expect((await models.branches({ limit: 5 })).map(({ head }) => head.seq)).toEqual([0, 1]);
      expect(await models.log({ ...all, branch: 'bob/main' })).toHaveLength(2);
      expect(await models.status()).toMatchObject({
        stopped: [{ stream: branchStream(branch), revision }],
        outbox: [],
      });
      rig.log.damaged.clear();
      expect((await models.replay([], { check: true })).difference?.detail).toContain('is whole in the log');
      await models.replay([]);
      expect(await models.log(all)).toHaveLength(4);
      expect(await models.status()).toMatchObject({ stopped: [], outbox: [{ pending: 2 }] });
    });

    it('stops only the branch whose stream has lost an event, also across a restart', async () => {
      const rig = await Rig.on(backend);
      const [writer, other] = [rig.create(), rig.create('bob/main')];
      await rig.project();
      const revision = writer.branch.stored.length;
      for (const each of [writer, other]) for (const path of ['m/a', 'm/b']) each.write(put(path, 1));
      rig.log.lose(branch, revision);
      await rig.flush();
      const models = await rig.open();
      await models.catchUp();
      await expect(models.log(all)).rejects.toMatchObject({ code: 'DamagedStore' });
      expect((await models.status()).stopped).toEqual([{ stream: branchStream(branch), revision }]);
      expect((await models.branches({ limit: 5 })).map(({ head }) => head.seq)).toEqual([0, 2]);
    });

    it("refuses another log's read models, and rebuilds those of a lost history", async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      const backup = await memoryLog();
      await rig.flush(backup);
      writer.write(put('m/lost', 1));
      await rig.project();
      await expect(rig.open(await memoryLog('other'))).rejects.toMatchObject({ code: 'WrongDeployment' });
      expect(await rig.models.log(all)).toHaveLength(2);
      rig.log.inner = backup;
      await rig.models.catchUp();
      expect(await answers(rig.models)).toMatchObject({
        log: [{ head: { seq: 0 } }],
        search: { records: [] },
      });
    });

    it('rebuilds an older format, and refuses a newer one', async () => {
      const rig = await Rig.on(backend);
      rig.create().write(put('m/a', 1));
      const before = await answers(await rig.project());
      await backend.sql(rig.url, 'UPDATE builds_0 SET format = format - 1; DELETE FROM records_2');
      const upgraded = await rig.open();
      await upgraded.catchUp();
      expect(await answers(upgraded)).toEqual(before);
      await backend.sql(rig.url, 'UPDATE builds_0 SET format = format + 1');
      await expect(rig.open()).rejects.toMatchObject({ code: 'UnsupportedFormat' });
      await expect(upgraded.log(all)).rejects.toMatchObject({ code: 'UnsupportedFormat' });
    });

    it('refills itself when a table is dropped under it', async () => {
      const rig = await Rig.on(backend);
      rig.create().write(put('m/a', 1));
      const before = await answers(await rig.project());
      await backend.sql(rig.url, 'DROP TABLE lineage_3');
      expect(await answers(rig.models)).toEqual(before);
    });
  });

  describe('replay', () => {
    it('serves the same answers to another process all through a rebuild', async () => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      writer.write(put('m/a', 1), writer.effect());
      await rig.flush();
      await pad(rig);
      writer.write(put('m/b', 1));
      const before = await answers(await rig.project());
      const reader = await rig.open();
      const progress: ReplayProgress[] = [];
      let done = false;
      const replays = async () => {
        await rig.models.replay([], { onProgress: (report) => progress.push(report) });
        await Promise.all([rig.models.replay(['lineage']), reader.replay(['lineage', 'heads'])]);
      };
      const replaying = replays().finally(() => (done = true));
      do {
        expect(await answers(reader)).toEqual(before);
        await new Promise(setImmediate);
      } while (!done);
      await replaying;
      expect(await answers(reader)).toEqual(before);
      const total = (await reader.status()).projections[0]!.events;
      expect(progress).toEqual([0, 2000, total].map((events) => ({ phase: 'rebuilding', events, total })));
    });

    it('goes on where an interrupted rebuild stopped', async () => {
      const rig = await Rig.on(backend);
      rig.create().write(put('m/a', 1));
      await rig.flush();
      await pad(rig);
      const before = await answers(await rig.project());
      const interrupt = new AbortController();
      const onProgress = () => (rig.log.onFeedRead = () => interrupt.abort(new Error('interrupted')));
      await expect(rig.models.replay(['records'], { signal: interrupt.signal, onProgress })).rejects.toThrow(
        'interrupted',
      );
      await rig.models.close();
      const next = await rig.open();
      expect((await next.status()).projections.filter(({ rebuilt }) => rebuilt)).toMatchObject([
        { name: 'records', rebuilt: 2000 },
      ]);
      const seen: number[] = [];
      const { events } = await next.replay(['records'], { onProgress: (report) => seen.push(report.events) });
      expect(seen).toEqual([2000, events]);
      expect(await answers(next)).toEqual(before);
    });

    it('refuses a name that is no projection', async () => {
      const { models } = await Rig.on(backend);
      await expect(models.replay(['nothing'])).rejects.toMatchObject({ code: 'InvalidInput' });
    });

    it.each([
      ['records', 'UPDATE records_2 SET value = words', 'path "m/0" differs in the column value'],
      ['lineage', 'DELETE FROM lineage_paths_3 WHERE seq = 2', 'seq 2, path "m/last" is missing'],
      ['lineage', 'DELETE FROM lineage_3 WHERE seq = 1', 'seq 1 is missing'],
      [
        'outcomes',
        'INSERT INTO outcomes_4 (branch, revision) SELECT branch, 99 FROM record_heads_2',
        'revision 99 is in the live',
      ],
    ])('names the first difference in %s after %s, and mends it', async (projection, tampering, detail) => {
      const rig = await Rig.on(backend);
      const writer = rig.create();
      writer.write(...range(450).map((index) => put(`m/${index}`, index)));
      writer.write(put('m/last', 1));
      const before = await answers(await rig.project());
      await backend.sql(rig.url, tampering);
      const { difference } = await rig.models.replay([], { check: true });
      expect(difference).toEqual({
        projection,
        detail: expect.stringContaining(`branch "ada/main", ${detail}`),
      });
      await rig.models.replay([projection]);
      expect((await rig.models.replay([projection], { check: true })).difference).toBeUndefined();
      expect(await answers(rig.models)).toEqual(before);
    });
  });
}
