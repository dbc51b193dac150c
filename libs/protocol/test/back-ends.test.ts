import { createHash, createPrivateKey, createPublicKey, sign } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as native from '../src/crypto/ed25519-native.js';
import * as portable from '../src/crypto/ed25519-portable.js';
import { sha256Hex as nativeSha256 } from '../src/crypto/sha256-native.js';
import { sha256Hex as portableSha256 } from '../src/crypto/sha256-portable.js';
import {
  craft,
  known,
  laxPoint,
  NON_CANONICAL,
  ORDER,
  scalarOf,
  SMALL_POINTS,
  toBytes,
  toNumber,
  type Attempt,
} from './curve.js';
import { hex, seedOf } from './support.js';

function expectVerdict(attempt: Attempt, verdict: boolean) {
  const verdicts = { native: native.verifyBytes(...attempt), portable: portable.verifyBytes(...attempt) };
  expect(verdicts, attempt.map(hex).join(' ')).toEqual({ native: verdict, portable: verdict });
}

describe('SHA-256', () => {
  it('agrees at every length around the block boundaries, on views of a larger array', () => {
    const bytes = Uint8Array.from({ length: 200 }, (_, index) => index);
    for (let length = 0; length < 195; length += 1) {
      const view = bytes.subarray(3, 3 + length);
      const expected = createHash('sha256').update(Buffer.from(view)).digest('hex');
      expect([nativeSha256(view), portableSha256(view)]).toEqual([expected, expected]);
    }
  });

  it('agrees on text, lone surrogates included', () => {
    const unit = fc.oneof(fc.nat(0xffff), fc.integer({ min: 0xd800, max: 0xdfff }), fc.nat(0xff));
    const property = fc.property(fc.array(unit), (units) => {
      const text = String.fromCharCode(...units);
      const expected = createHash('sha256').update(new TextEncoder().encode(text)).digest('hex');
      expect([nativeSha256(text), portableSha256(text)]).toEqual([expected, expected]);
    });
    fc.assert(property, { seed: 5, numRuns: 500 });
  });
});

describe('honest Ed25519', () => {
  const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

  it('gives the keys and signatures that OpenSSL gives', () => {
    const seeds = fc.uint8Array({ minLength: 32, maxLength: 32 });
    const property = fc.property(seeds, fc.uint8Array({ maxLength: 300, size: 'max' }), (seed, message) => {
      const key = createPrivateKey({
        key: Buffer.concat([PKCS8_PREFIX, seed]),
        format: 'der',
        type: 'pkcs8',
      });
      const publicKey = createPublicKey(key).export({ format: 'der', type: 'spki' }).subarray(-32);
      const signature = sign(null, message, key);
      for (const backEnd of [native, portable]) {
        const pair = backEnd.keyPairFromSeed(seed);
        expect([pair.publicKey, pair.sign(message)].map(hex)).toEqual([publicKey, signature].map(hex));
      }
      expectVerdict([publicKey, message, signature], true);
    });
    fc.assert(property, { seed: 6, numRuns: 40, examples: [[new Uint8Array(32), new Uint8Array(0)]] });
  });

  it('fails with a bit changed in any byte of the key, message or signature', () => {
    const pair = native.keyPairFromSeed(seedOf('ada'));
    const message = Uint8Array.of(1, 2, 3);
    const attempt: Attempt = [pair.publicKey, message, pair.sign(message)];
    for (const part of attempt) {
      for (const [index, byte] of [...part].entries()) {
        part[index] = byte ^ (1 << (index % 8));
        expectVerdict(attempt, false);
        part[index] = byte;
      }
    }
    expectVerdict(attempt, true);
  });
});

describe('crafted Ed25519', () => {
  const [secret, nonce] = [scalarOf('secret'), scalarOf('nonce')];
  const [key, commitment] = [known(secret), known(nonce)];
  const orderEight = SMALL_POINTS[1]!;
  const mixedKey = known(secret, orderEight);
  const smallEncodings = NON_CANONICAL.filter((bytes) => laxPoint(bytes)!.isSmallOrder());

  it('is accepted when made from ordinary points, so the refusals below have their stated cause', () => {
    expectVerdict(craft(key, commitment, true), true);
    expect(new Set(SMALL_POINTS.map((point) => hex(point.toBytes()))).size).toBe(8);
    expect(smallEncodings).toHaveLength(6);
  });

  it('refuses S plus each multiple of the order that fits', () => {
    const [publicKey, message, signature] = craft(key, commitment, true);
    for (let s = toNumber(signature.subarray(32)) + ORDER; s < 1n << 256n; s += ORDER) {
      expectVerdict([publicKey, message, Uint8Array.of(...commitment.bytes, ...toBytes(s))], false);
    }
  });

  it('refuses each key of small order, though the equation holds', () => {
    for (const small of SMALL_POINTS) expectVerdict(craft(known(0n, small), commitment, true), false);
  });

  it('refuses each commitment of small order, though the equation holds', () => {
    for (const small of SMALL_POINTS) expectVerdict(craft(mixedKey, known(0n, small), true), false);
  });

  it('refuses their non-canonical encodings, though the equation holds', () => {
    for (const bytes of smallEncodings) {
      expectVerdict(craft({ bytes, scalar: 0n }, commitment, true), false);
      expectVerdict(craft(mixedKey, { bytes, scalar: 0n }, true), false);
    }
  });

  // Nobody knows the logarithms of these, so no equation can be made to hold for them.
  it('refuses, without throwing, other non-canonical points and bytes that are no point', () => {
    const [publicKey, message, signature] = craft(key, commitment, true);
    const offCurve = toBytes(2n);
    expect(laxPoint(offCurve)).toBeUndefined();
    for (const bytes of [...NON_CANONICAL, offCurve]) {
      expectVerdict([bytes, message, signature], false);
      expectVerdict([publicKey, message, Uint8Array.of(...bytes, ...signature.subarray(32))], false);
    }
  });

  it('takes points of mixed order only where the equation holds without the cofactor', () => {
    for (const small of SMALL_POINTS) {
      expectVerdict(craft(mixedKey, known(nonce, small), true), true);
      expectVerdict(craft(mixedKey, known(nonce, small), false), false);
    }
    for (const small of SMALL_POINTS.slice(1)) expectVerdict(craft(key, known(nonce, small), false), false);
  });
});
