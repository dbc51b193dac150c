import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, realpathSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { CompactSign, importJWK } from 'jose';
import { describe, expect, it, vi } from 'vitest';
import { DataFolder, rotateKey } from '#keys';
import {
  appoint,
  endorse,
  hasRole,
  KERNEL_ROLES,
  openEnvelope,
  supersedes,
  verifySignature,
  type Trust,
} from '#protocol';
import { initialisedFolder } from '../../../test/support/folder.js';
import { SAVED_AS } from '../../../test/support/saved-as.js';
import { scratch } from '../../../test/support/scratch.js';

describe('a data folder', () => {
  it('has one private key for each role, and is not initialised twice', () => {
    const folder = initialisedFolder();
    const trust = folder.trust();
    expect(trust.keys.map(({ role }) => role)).toEqual(['admin', ...KERNEL_ROLES]);
    for (const path of [folder.keyPath('admin'), folder.kernelKeyPath('seal')])
      expect(statSync(path).mode & 0o777).toBe(0o600);
    expect([folder.initialise(), folder.trust()]).toEqual([false, trust]);
  });

  it("hides a new store's or client's folder from git, and never a folder that holds other files", () => {
    const project = scratch();
    const git = (...args: string[]) => execFileSync('git', args, { cwd: project, encoding: 'utf8' });
    git('init', '--quiet');
    new DataFolder(join(project, 'store')).initialise();
    new DataFolder(join(project, 'client')).createKey('agent');
    expect(git('status', '--short')).toBe('');
    new DataFolder(project).createKey('agent');
    expect(git('status', '--short')).toBe('?? keys/\n');
  });

  it('does not hide the working directory when a link names it', () => {
    const [project, link] = [realpathSync(scratch()), join(scratch(), 'link')];
    symlinkSync(project, link);
    const cwd = vi.spyOn(process, 'cwd').mockReturnValue(project);
    new DataFolder(link).createKey('agent');
    cwd.mockRestore();
    expect(readdirSync(project)).toEqual(['keys']);
  });

  it('keeps keys that a JOSE library can sign with', async () => {
    const folder = initialisedFolder();
    const jwk = JSON.parse(readFileSync(folder.keyPath('admin'), 'utf8'));
    const jws = await new CompactSign(Buffer.from('{}'))
      .setProtectedHeader({ alg: 'EdDSA', typ: 'ck-access', kid: jwk.kid })
      .sign(await importJWK(jwk, 'EdDSA'));
    expect(openEnvelope('ck-access', jws, verifySignature).header.kid).toBe(folder.principal('admin'));
  });

  it('never overwrites a key, and names what is wrong with a name or a file', () => {
    const folder = initialisedFolder();
    expect(() => folder.createKey('admin')).toThrow(/exists/);
    expect(() => folder.createKey('../out')).toThrow(/cannot name a key/);
    expect(() => folder.signer('nobody')).toThrow(/ck key new nobody/);
    writeFileSync(folder.trustPath, JSON.stringify({ ...folder.trust(), format: 2 }));
    expect(() => folder.trust()).toThrow(/trust\.json.*newer format/);
  });

  it.each(SAVED_AS)('reads a key and trust.json that were saved with %s', (_, save) => {
    const folder = initialisedFolder();
    const before = [folder.principal('admin'), folder.trust()];
    for (const path of [folder.keyPath('admin'), folder.trustPath])
      writeFileSync(path, save(readFileSync(path, 'utf8').trim()));
    expect([folder.principal('admin'), folder.trust()]).toEqual(before);
  });

  it('does not take a mistyped key for another one', () => {
    const folder = initialisedFolder();
    const jwk = JSON.parse(readFileSync(folder.keyPath('admin'), 'utf8'));
    const withSeed = (d: string) => writeFileSync(folder.keyPath('admin'), JSON.stringify({ ...jwk, d }));
    withSeed((jwk.d.startsWith('A') ? 'B' : 'A') + jwk.d.slice(1));
    expect(() => folder.signer('admin')).toThrow(/admin\.jwk.*private half.*backup/);
    withSeed(jwk.d.slice(1));
    expect(() => folder.signer('admin')).toThrow(/admin\.jwk.*32 bytes/);
  });

  it('rotates the admin so that those who pinned the old one can follow, and nobody else can lead them', () => {
    const folder = initialisedFolder();
    const pinned = folder.trust();
    const { key, retired, retiredAt } = rotateKey(folder, 'admin');
    const next = folder.trust();
    expect([key, retired].map((each) => hasRole(next, each, 'admin', retiredAt))).toEqual([true, false]);
    expect(folder.principal('admin')).toBe(key);
    expect(supersedes(next, pinned, retiredAt, verifySignature)).toBe(true);
    const stranger = { ...initialisedFolder().trust(), deployment: pinned.deployment, version: 9 };
    for (const other of [pinned, stranger, { ...next, version: 9 }])
      expect(supersedes(other, pinned, retiredAt, verifySignature)).toBe(false);
  });

  it('lets a client follow any number of admins, each appointed by the one before, and no retired one', () => {
    const folder = initialisedFolder();
    const [pinned, first] = [folder.trust(), folder.signer('admin')];
    for (const role of ['admin', 'admin', 'receipt'] as const) rotateKey(folder, role);
    const latest = folder.trust();
    const follows = (next: Trust, from: Trust) => supersedes(next, from, Date.now(), verifySignature);
    expect(follows(latest, pinned)).toBe(true);

    const thief = initialisedFolder().signer('admin');
    const withThief = (appointment: ReturnType<typeof appoint>) => {
      const keys = [...latest.keys, { role: 'admin' as const, key: thief.key, notBefore: 0, appointment }];
      return endorse({ ...latest, keys, version: 99 }, thief);
    };
    const byRetired = withThief(appoint(latest, thief.key, first));
    expect([follows(byRetired, pinned), follows(byRetired, latest)]).toEqual([true, false]);
    const unappointed = [
      appoint(latest, thief.key, thief),
      appoint(initialisedFolder().trust(), thief.key, first),
      latest.keys.find(({ appointment }) => appointment)!.appointment,
    ];
    for (const appointment of unappointed) expect(follows(withThief(appointment), pinned)).toBe(false);
  });
});

it('reads a leading ~ as the home folder, and any other as it stands', () => {
  expect(['~/.ck', '~', '~ada', './~'].map((path) => new DataFolder(path).path)).toEqual([
    join(homedir(), '.ck'),
    homedir(),
    resolve('~ada'),
    resolve('~'),
  ]);
});
