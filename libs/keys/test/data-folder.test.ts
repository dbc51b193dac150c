import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { CompactSign, importJWK } from 'jose';
import { describe, expect, it } from 'vitest';
import { DataFolder, rotateKey } from '#keys';
import { hasRole, KERNEL_ROLES, openEnvelope, supersedes, verifySignature } from '#protocol';
import { SAVED_AS } from '../../../test/support/saved-as.js';
import { scratch } from '../../../test/support/scratch.js';

function initialised() {
  const folder = new DataFolder(scratch());
  expect(folder.initialise()).toBe(true);
  return folder;
}

describe('a data folder', () => {
  it('has one private key for each role, and is not initialised twice', () => {
    const folder = initialised();
    const trust = folder.trust();
    expect(trust.keys.map(({ role }) => role)).toEqual(['admin', ...KERNEL_ROLES]);
    for (const path of [folder.keyPath('admin'), folder.kernelKeyPath('seal')])
      expect(statSync(path).mode & 0o777).toBe(0o600);
    expect([folder.initialise(), folder.trust()]).toEqual([false, trust]);
  });

  it('keeps keys that a JOSE library can sign with', async () => {
    const folder = initialised();
    const jwk = JSON.parse(readFileSync(folder.keyPath('admin'), 'utf8'));
    const jws = await new CompactSign(Buffer.from('{}'))
      .setProtectedHeader({ alg: 'EdDSA', typ: 'ck-access', kid: jwk.kid })
      .sign(await importJWK(jwk, 'EdDSA'));
    expect(openEnvelope('ck-access', jws, verifySignature).header.kid).toBe(folder.principal('admin'));
  });

  it('never overwrites a key, and names what is wrong with a name or a file', () => {
    const folder = initialised();
    expect(() => folder.createKey('admin')).toThrow(/exists/);
    expect(() => folder.createKey('../out')).toThrow(/cannot name a key/);
    expect(() => folder.signer('nobody')).toThrow(/ck key new nobody/);
    writeFileSync(folder.trustPath, JSON.stringify({ ...folder.trust(), format: 2 }));
    expect(() => folder.trust()).toThrow(/trust\.json.*newer format/);
  });

  it.each(SAVED_AS)('reads a key and trust.json that were saved with %s', (_, save) => {
    const folder = initialised();
    const before = [folder.principal('admin'), folder.trust()];
    for (const path of [folder.keyPath('admin'), folder.trustPath])
      writeFileSync(path, save(readFileSync(path, 'utf8').trim()));
    expect([folder.principal('admin'), folder.trust()]).toEqual(before);
  });

  it('does not take a mistyped key for another one', () => {
    const folder = initialised();
    const jwk = JSON.parse(readFileSync(folder.keyPath('admin'), 'utf8'));
    const withSeed = (d: string) => writeFileSync(folder.keyPath('admin'), JSON.stringify({ ...jwk, d }));
    withSeed((jwk.d.startsWith('A') ? 'B' : 'A') + jwk.d.slice(1));
    expect(() => folder.signer('admin')).toThrow(/admin\.jwk.*private half.*backup/);
    withSeed(jwk.d.slice(1));
    expect(() => folder.signer('admin')).toThrow(/admin\.jwk.*32 bytes/);
  });

  it('rotates the admin so that those who pinned the old one can follow, and nobody else can lead them', () => {
    const folder = initialised();
    const pinned = folder.trust();
    const { key, retired, retiredAt } = rotateKey(folder, 'admin');
    const next = folder.trust();
    expect([key, retired].map((each) => hasRole(next, each, 'admin', retiredAt))).toEqual([true, false]);
    expect(folder.principal('admin')).toBe(key);
    expect(supersedes(next, pinned, retiredAt, verifySignature)).toBe(true);
    const stranger = { ...initialised().trust(), deployment: pinned.deployment, version: 9 };
    for (const other of [pinned, stranger, { ...next, version: 9 }])
      expect(supersedes(other, pinned, retiredAt, verifySignature)).toBe(false);
  });
});
