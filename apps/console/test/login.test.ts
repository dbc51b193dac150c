import { once } from 'node:events';
import { mkdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { Client, httpTransport } from '#client';
import { DataFolder, openLogin, rotateKey, type Login } from '#keys';
import { fromBase64Url, hasRole, signerFromSeed } from '#protocol';
import { committed } from '../../../test/support/assertions.js';
import { runCk, start } from '../../../test/support/cli.js';
import { deployed } from '../../../test/support/deployment.js';
import { initialisedFolder } from '../../../test/support/folder.js';

const HOUR = 60 * 60_000;
const admins = (folder: DataFolder) =>
  folder.trust().keys.flatMap(({ role, key }) => (role === 'admin' ? [key] : []));

/** What `ck serve` prints until it is stopped, and whether it served the page. */
async function served({ path }: DataFolder, ...args: string[]) {
  const server = start(['serve', '--data', path, '--port', '0', ...args], { env: { CK_LOG_LEVEL: 'debug' } });
  while (!server.text.stdout.includes('Ctrl-C') && server.child.exitCode === null)
    await Promise.race([once(server.child.stdout, 'data'), server.ended]);
  const link = /Console +(\S+)/.exec(server.text.stdout)?.[1] ?? server.text.stderr;
  const { status } = await fetch(link);
  server.child.kill('SIGTERM');
  return { stderr: (await server.ended).stderr, status, seed: /#login=([\w-]{43})/.exec(link)?.[1] };
}

describe('logins', () => {
  const ck = deployed(() => ({ front: 'http' }));
  afterEach(() => void vi.useRealTimers());

  function clientOf({ seed }: Login) {
    const [signer, trust] = [signerFromSeed(fromBase64Url(seed)!), ck.host.custody(true).trust];
    const transport = httpTransport({ url: ck.url, reader: { signer, deployment: trust.deployment } });
    return new Client({ signer, trust, principal: (key) => key }, transport);
  }

  it('leave trust.json once they have ended unused, and stay if they acted', async () => {
    const { folder, host } = ck;
    const used = await openLogin(folder, HOUR, host.log);
    committed(await clientOf(used).createBranch('ada/main'));
    vi.useFakeTimers({ toFake: ['Date'] });
    let latest = used;
    for (let day = 0; day < 5; day++) {
      vi.setSystemTime(Date.now() + 24 * HOUR);
      latest = await openLogin(folder, HOUR, host.log);
    }
    expect(admins(folder)).toEqual([ck.admin.key, used.key, latest.key]);

    vi.setSystemTime(Date.now() + 24 * HOUR);
    await openLogin(folder, HOUR, { readAll: () => Promise.reject(new Error('The log is down.')) });
    expect(admins(folder)).toContain(latest.key);
  });

  it('are made anew rather than outlast what was asked for, and end with the admin key', async () => {
    const folder = initialisedFolder();
    const [long, short] = [await openLogin(folder, HOUR), await openLogin(folder, HOUR / 4)];
    expect(await openLogin(folder, HOUR / 4)).toEqual(short);
    const live = () => [long, short].map(({ key }) => hasRole(folder.trust(), key, 'admin', Date.now()));
    expect([short.key === long.key, live()]).toEqual([false, [true, true]]);
    rotateKey(folder, 'admin');
    expect(live()).toEqual([false, false]);
  });

  it('are printed by `ck serve`, the same one on a restart, and kept out of its log and trust.json', async () => {
    const folder = initialisedFolder();
    const [first, second] = [await served(folder), await served(folder)];
    expect(first).toMatchObject({ status: 200, seed: expect.any(String) });
    expect(second.seed).toBe(first.seed);
    expect(admins(folder)).toHaveLength(2);
    expect(first.stderr + readFileSync(folder.trustPath, 'utf8')).not.toContain(first.seed);
    expect(statSync(join(folder.path, 'logins.json')).mode & 0o777).toBe(0o600);
  });

  it('are left out, while the server serves on, if they are not wanted or cannot be saved', async () => {
    const folder = initialisedFolder();
    expect(await served(folder, '--no-login')).toMatchObject({ status: 200, seed: undefined });
    // Unlike a read-only mode, this stops root too.
    mkdirSync(join(folder.path, 'logins.json'));
    expect(await served(folder)).toMatchObject({
      status: 200,
      seed: undefined,
      stderr: expect.stringContaining('sign in with a key file'),
    });
    expect(admins(folder)).toHaveLength(1);
  });

  it("are refused in a client's folder, for too long, and for a bad address", async () => {
    const folder = initialisedFolder();
    const ckConsole = (...args: string[]) => runCk(['console', '--data', folder.path, ...args]);
    expect(await ckConsole('--valid-for', '2d')).toMatchObject({ code: 2 });
    expect(await ckConsole('--url', 'localhost')).toMatchObject({ code: 1 });
    rmSync(join(folder.path, 'kernel-keys'), { recursive: true });
    expect(await ckConsole()).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("server's data folder"),
    });
    expect(admins(folder)).toHaveLength(1);
  });
});
