import { CompactSign, compactVerify, importJWK } from 'jose';
import { describe, expect, it } from 'vitest';
import {
  joinEnvelope,
  LIMITS,
  openEnvelope,
  parseEnvelope,
  publicKeyOf,
  requireDeployment,
  signEnvelope,
  verifySignature,
} from '../src/index.js';
import { base64url, hex, refusal, seedOf, signerOf } from './support.js';

const ada = signerOf('ada');
const scope = `3-${'0f'.repeat(20)}`;
const claims = { typ: 'ck-proposal', deployment: 'lab', branch: 'ada/é', scope, pid: `${scope}.p7` } as const;
const header = { ...claims, alg: 'EdDSA', kid: ada.key };
const payload = Uint8Array.from({ length: 256 }, (_, index) => index);
const envelope = signEnvelope(claims, payload, ada);
const jwk = { kty: 'OKP', crv: 'Ed25519', x: base64url(publicKeyOf(ada.key)!) };

const open = (text: string) => openEnvelope('ck-proposal', text, verifySignature);

/** Well signed, so that only the framing can be at fault. */
function signedWith(headerText: string | Uint8Array, encodedPayload = base64url(payload)): string {
  const input = `${base64url(headerText)}.${encodedPayload}`;
  return `${input}.${ada.sign(input)}`;
}

describe('with jose', () => {
  it('ours verifies there', async () => {
    const verified = await compactVerify(envelope, await importJWK(jwk, 'EdDSA'));
    expect(verified.protectedHeader).toEqual(header);
    expect(hex(verified.payload)).toBe(hex(payload));
  });

  it('theirs opens here, whatever the order of its header', async () => {
    const key = await importJWK({ ...jwk, d: base64url(seedOf('ada')) }, 'EdDSA');
    const sign = (members: typeof header) => new CompactSign(payload).setProtectedHeader(members).sign(key);
    const theirs = await sign(header);
    expect(theirs).not.toBe(envelope);
    expect(open(theirs).header).toEqual(header);
    expect(joinEnvelope(open(theirs))).toBe(theirs);

    const sorted = Object.fromEntries(Object.entries(header).sort()) as typeof header;
    expect(await sign(sorted)).toBe(envelope);
  });
});

describe('an envelope', () => {
  it('carries any bytes, and may end in a line break', () => {
    expect(hex(open(`${envelope}\r\n`).payload)).toBe(hex(payload));
    expect(open(signEnvelope(claims, '', ada)).payload).toHaveLength(0);
  });

  it('does not open with any one character changed', () => {
    const small = signEnvelope(claims, '{}', ada);
    const fault = expect.objectContaining({
      code: expect.stringMatching(/^(MalformedEnvelope|Unauthenticated)$/),
    });
    for (let at = 0; at < small.length; at += 1) {
      const changed = small.slice(0, at) + (small[at] === 'B' ? 'C' : 'B') + small.slice(at + 1);
      expect(() => open(changed), `character ${at}`).toThrow(fault);
    }
  });

  it('does not open under a key that did not sign it', () => {
    const posing = signedWith(JSON.stringify({ ...header, kid: signerOf('bob').key }));
    expect(parseEnvelope('ck-proposal', posing).header.kid).toBe(signerOf('bob').key);
    expect(() => open(posing)).toThrow(refusal('Unauthenticated'));
  });

  it('of one type does not pass for another', () => {
    const token = signEnvelope({ typ: 'ck-access' }, '{}', ada);
    expect(openEnvelope('ck-access', token, verifySignature).header.kid).toBe(ada.key);
    expect(() => openEnvelope('ck-command', token, verifySignature)).toThrow(
      refusal('MalformedEnvelope', 'typ'),
    );
    expect(() => parseEnvelope('ck-lifecycle', envelope)).toThrow(refusal('MalformedEnvelope'));
  });

  it('is for one deployment', () => {
    expect(() => requireDeployment('lab', 'lab')).not.toThrow();
    expect(() => requireDeployment('lab', 'Lab')).toThrow(refusal('WrongDeployment', 'lab'));
  });

  it('holds the largest proposal, and is not read past its own limit', () => {
    const largest = signEnvelope(claims, new Uint8Array(LIMITS.proposalBytes), ada);
    expect(open(largest.padEnd(LIMITS.envelopeBytes)).payload).toHaveLength(LIMITS.proposalBytes);
    expect(() => open(largest.padEnd(LIMITS.envelopeBytes + 1))).toThrow(refusal('TooLarge'));

    const command = signEnvelope({ typ: 'ck-command' }, '{}', ada).padEnd(LIMITS.commandBytes);
    expect(parseEnvelope('ck-command', command).header.typ).toBe('ck-command');
    expect(() => parseEnvelope('ck-command', `${command} `)).toThrow(refusal('TooLarge'));
  });
});

describe('bad framing', () => {
  const text = JSON.stringify(header);
  const changing = (members: object) => signedWith(JSON.stringify({ ...header, ...members }));

  it.each([
    ['nothing', '', 'three parts'],
    ['no signature', envelope.replace(/[^.]+$/, ''), 'three parts'],
    ['a fourth part', `${envelope}.`, 'three parts'],
    ['alg none', changing({ alg: 'none' }), 'alg'],
    ['alg HS256', changing({ alg: 'HS256' }), 'alg'],
    ['an embedded key', changing({ jwk }), 'more than strings'],
    ['an unencoded payload', changing({ b64: false }), 'b64'],
    ['a missing claim', changing({ pid: undefined }), 'pid'],
    ['an id of another family', changing({ pid: `${scope}.e7` }), 'pid'],
    ['an id of another scope', changing({ pid: `1${scope}.p7` }), "not in the header's scope"],
    ['a bad branch', changing({ branch: 'ada' }), 'branch'],
    ['a repeated name', signedWith(`{"branch":"bob/main",${text.slice(1)}`), 'repeats a name'],
    ['a repeated name in escapes', signedWith(`{"\\u0061lg":0,${text.slice(1)}`), 'repeats a name'],
    ['a header that is no object', signedWith('null'), 'header'],
    ['a header with a byte order mark', signedWith(`\ufeff${text}`), 'not JSON'],
    ['a header in Latin-1', signedWith(Buffer.from(text, 'latin1')), 'UTF-8'],
    ['a huge header', signedWith(text.padEnd(7000)), '8192'],
    ['a padded payload', signedWith(text, 'e30='), 'base64url'],
    ['a payload in plain base64', signedWith(text, '+/+/'), 'base64url'],
    ['a payload with stray bits', signedWith(text, 'e31'), 'base64url'],
  ])('%s is refused', (_name, input, cause) => {
    expect(() => open(input)).toThrow(refusal('MalformedEnvelope', cause));
  });
});
