import { base58 } from '@scure/base';
import { describe, expect, it } from 'vitest';
import {
  didOf,
  digestOf,
  isAuthentic,
  publicKeyOf,
  signedDigest,
  signObject,
  verifySignature,
} from '../src/index.js';
import { base64url, hex, seedOf, signerOf } from './support.js';

const ada = signerOf('ada');

describe('did:key', () => {
  const didWith = (...bytes: number[]) => `did:key:z${base58.encode(Uint8Array.from(bytes))}`;

  it('is the Ed25519 multicodec and the key in base58, for the least and the greatest key too', () => {
    for (const key of [seedOf('key'), new Uint8Array(32), new Uint8Array(32).fill(255)]) {
      expect(didOf(key)).toBe(didWith(0xed, 0x01, ...key));
      expect(hex(publicKeyOf(didOf(key))!)).toBe(hex(key));
    }
  });

  it.each([
    ['an X25519 key', didWith(0xec, 0x01, ...seedOf('key'))],
    ['a neighbouring codec with the same first letters', didWith(0xed, 0x02, ...new Uint8Array(32))],
    ['a short key', didWith(0xed, 0x01, ...seedOf('key').subarray(1))],
    ['a fragment', `${ada.key}#key`],
    ['another method', ada.key.replace('key', 'web')],
  ])('names no key with %s', (_name, did) => {
    expect(publicKeyOf(did)).toBeUndefined();
    expect(verifySignature(did, 'text', ada.sign('text'))).toBe(false);
  });
});

describe('a signature', () => {
  it('has one spelling', () => {
    const signature = ada.sign('text');
    const bytes = Buffer.from(signature, 'base64url');
    // The last character has four bits to spare, which a lax decoder ignores.
    const strayBits = signature.slice(0, -1) + String.fromCharCode(signature.charCodeAt(85) + 1);
    expect(Buffer.from(strayBits, 'base64url')).toEqual(bytes);

    expect(verifySignature(ada.key, 'text', signature)).toBe(true);
    const longer = base64url(Buffer.concat([bytes, Buffer.of(0)]));
    for (const other of [
      strayBits,
      `${signature}==`,
      ` ${signature}`,
      longer,
      base64url(bytes.subarray(1)),
      '',
    ]) {
      expect(verifySignature(ada.key, 'text', other), other).toBe(false);
    }
  });
});

describe('a signed object', () => {
  const { value, digest } = signObject('CandidateSealV1', { seq: 1 }, ada);

  it('is signed over the typed digest of its body and key', () => {
    expect(digest).toBe(digestOf('CandidateSealV1', { seq: 1, key: ada.key }));
    expect(signedDigest('CandidateSealV1', value)).toBe(digest);
    expect(value.signature).toBe(ada.sign(digest));
    expect(isAuthentic('CandidateSealV1', value, verifySignature)).toBe(true);
  });

  it('is not authentic as another type', () => {
    expect(isAuthentic('CommitReceiptV1', value, verifySignature)).toBe(false);
  });

  it.each([{ seq: 2 }, { seq: undefined }, { more: null }, { key: signerOf('bob').key }])(
    'is not authentic with %o',
    (change) => {
      expect(isAuthentic('CandidateSealV1', { ...value, ...change }, verifySignature)).toBe(false);
    },
  );
});
