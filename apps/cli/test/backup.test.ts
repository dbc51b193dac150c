import { cpSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadSettings, open } from '#host';
import { DataFolder } from '#keys';
import { startServer } from '#server';
import { file, user } from '../../../test/support/cli.js';
import { EVERY_LEVEL, fresh, store } from './store.js';

describe('ck backup', () => {
  it('copies a store that is being written, and the copy passes with every earlier write', async () => {
    const ada = await store();
    const writer = await open({ data: ada.data });
    let [written, writing] = [0, true];
    const writes = (async () => {
      for (; writing; await new Promise(setImmediate))
        await writer
          .branch('ada/main')
          .put('memory/n', written + 1)
          .then(() => written++);
    })();
    while (written < 5) await new Promise(setImmediate);
    const before = written;
    const { file: copy, keys } = await ada.ok('backup', fresh('copy.db'), '--keys', fresh('keys'));
    writing = false;
    await writes.then(() => writer.close());
    cpSync(copy, join(keys, 'log.db'));
    const restored = user(keys);
    expect((await restored.ok('fsck')).ok).toBe(true);
    expect(await restored.ok('get', 'ada/main', 'memory/n')).toBeGreaterThanOrEqual(before);
    expect(statSync(join(keys, 'keys', 'admin.jwk')).mode & 0o077).toBe(0);
  });

  it('replaces no file, and refuses a store that is not embedded', async () => {
    const ada = await store();
    const taken = file('precious');
    expect((await ada.ck('backup', taken)).code).toBe(1);
    expect(readFileSync(taken, 'utf8')).toBe('precious');
    const copy = fresh('copy.db');
    expect((await ada.ck('backup', copy, '--url', 'http://127.0.0.1:1')).code).toBe(2);
    writeFileSync(join(ada.data, 'config.json'), '{"log":"postgres://127.0.0.1:1/ck"}');
    expect((await ada.ck('backup', copy)).stderr).toContain("server's own tools");
    expect(existsSync(copy)).toBe(false);
  });

  it('is noticed by clients and auditors once an older one is restored', async () => {
    const ada = await store();
    const { file: copy, keys } = await ada.ok('backup', fresh('copy.db'), '--keys', fresh('keys'));
    cpSync(copy, join(keys, 'log.db'));
    const served = async (data: string, work: (remote: ReturnType<typeof user>) => Promise<void>) => {
      const settings = loadSettings(new DataFolder(data), { port: 0, logLevel: 'silent' }, {});
      const server = await startServer(settings, { env: {} });
      await work(user(ada.data, server.url)).finally(server.close);
    };
    const [earlier, later] = [fresh('earlier'), fresh('later')];
    await served(ada.data, async (remote) => {
      await remote.ok('put', 'ada/main', 'memory/city', '"Porto"');
      await remote.ok('export', 'ada/main', '--out', earlier, '--no-content');
    });
    for (const city of ['"Faro"', '"Braga"']) await user(keys).ok('put', 'ada/main', 'memory/city', city);
    await served(keys, async (remote) => {
      const refused = await remote.ck('get', 'ada/main');
      expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('ck forget') });
      await remote.ok('export', 'ada/main', '--out', later);
      expect((await remote.ok('forget', 'ada/main')).forgotten).toBe(true);
      expect(await remote.ok('get', 'ada/main', 'memory/city')).toBe('Braga');
    });
    expect((await ada.ok('verify', later)).levels).toEqual(EVERY_LEVEL);
    expect(await ada.ck('verify', later, '--since', earlier)).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('two different histories'),
    });
  });
});
