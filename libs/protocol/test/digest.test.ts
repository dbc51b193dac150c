import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { canonicalJson, digestBytes, digestOf, type DigestType } from '../src/index.js';
import { plainDigest } from './support.js';

const TYPES: DigestType[] = ['RecordV1', 'RecordSaltV1', 'MapLeafV1', 'MapNodeV1', 'TransitionV1'];

describe('a typed digest', () => {
  it('follows the formula for any text or bytes', () => {
    const data = fc.oneof(fc.string({ unit: 'binary' }), fc.uint8Array({ maxLength: 600, size: 'max' }));
    const property = fc.property(fc.constantFrom(...TYPES), data, (type, input) => {
      expect(digestBytes(type, input)).toBe(plainDigest(type, input));
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });

  it('follows it on both sides of the shared buffer, and keeps nothing of the input before', () => {
    const lengths = Array.from({ length: 48 }, (_, index) => 16 * 1024 - index);
    for (const length of [70_000, ...lengths, 1, 0]) {
      const bytes = new Uint8Array(length).fill(length % 251);
      // Three bytes for each UTF-16 unit is the densest that text gets.
      const text = 'x'.repeat(length % 3) + '€'.repeat(Math.floor(length / 3));
      expect(digestBytes('RecordV1', bytes)).toBe(plainDigest('RecordV1', bytes));
      expect(digestBytes('RecordV1', text)).toBe(plainDigest('RecordV1', text));
    }
  });

  it('covers only the viewed part of a larger array', () => {
    const view = Uint8Array.of(9, 1, 2, 9).subarray(1, 3);
    expect(digestBytes('WireInputV1', view)).toBe(plainDigest('WireInputV1', Uint8Array.of(1, 2)));
  });

  it('differs by type, and from the bare hash', () => {
    const bare = createHash('sha256').update('{}').digest('hex');
    expect(new Set([bare, ...TYPES.map((type) => digestBytes(type, '{}'))]).size).toBe(TYPES.length + 1);
  });

  it('differs when bytes move from the type to the data', () => {
    expect(digestBytes('Record' as DigestType, 'V1x')).not.toBe(digestBytes('RecordV1', 'x'));
  });
});

describe('the digest of an object', () => {
  it('is that of its JCS text', () => {
    const value = { b: [1e21, -0, 'é\n'], 10: null, 9: true, absent: undefined };
    expect(digestOf('RecordV1', value)).toBe(
      plainDigest('RecordV1', '{"10":null,"9":true,"b":[1e+21,0,"é\\n"]}'),
    );
  });

  it('tells apart values that are nearly the same', () => {
    const texts = [
      '[1,2]',
      '[2,1]',
      '[1,2,2]',
      '"[1,2]"',
      '{}',
      '{"a":null}',
      '{"__proto__":1}',
      '[]',
      '[""]',
    ];
    const values = [...texts.map((text) => JSON.parse(text) as unknown), 0.3, 0.1 + 0.2, '\ud800', '\ufffd'];
    expect(new Set(values.map((value) => digestOf('RecordV1', value))).size).toBe(values.length);
  });

  it.each([[NaN], [Infinity], [undefined], [[undefined]], [1n], [() => 1]])('is refused for %s', (value) => {
    expect(() => canonicalJson(value)).toThrow(TypeError);
    expect(() => digestOf('RecordV1', [value])).toThrow(TypeError);
  });
});
