import { runInNewContext } from 'node:vm';
import { describe, expect, it } from 'vitest';
import { canonicalJson, LIMITS, type JsonObject } from '#protocol';
import { refusal } from '../../protocol/test/support.js';
import { decodeJsonLines, decodeText, toJson } from '../src/index.js';

const invalid = (cause: string) => refusal('InvalidInput', cause);

describe('toJson', () => {
  const cycle: unknown[] = [];
  cycle.push(cycle);

  it.each<[unknown, string]>([
    [1n, 'a BigInt at "/a/0". Send it as a string.'],
    [NaN, 'NaN at "/a/0"'],
    [-Infinity, '-Infinity'],
    [undefined, 'undefined at "/a/0"'],
    [new Array(1), 'undefined at "/a/0/0"'],
    [() => 1, 'a function'],
    [Symbol('s'), 'a symbol'],
    [new Date(0), 'toISOString'],
    [new Map(), 'Object.fromEntries'],
    [new Set(), '[...set]'],
    [Promise.resolve(), 'Await'],
    [new Float32Array(1), 'Array.from'],
    [new (class Point {})(), 'an instance of "Point"'],
    [Object.create({ inherited: 1 }), 'plain object'],
    [cycle, 'a cycle at "/a/0/0"'],
    ['\ud83d', 'lone surrogate (half of a character) at "/a/0"'],
    [{ '\ud83d': 1 }, 'lone surrogate in the key "\\ud83d"'],
  ])('refuses case %#', (value, cause) => {
    expect(() => toJson({ a: [value] })).toThrow(invalid(cause));
  });

  it('names the value', () => {
    expect(() => toJson(undefined, 'the note')).toThrow(
      'Cannot use the note: it has undefined at the top level',
    );
  });

  it('copies deeply, keeping __proto__ and leaving out undefined members', () => {
    const shared = JSON.parse('{"__proto__":[1]}') as object;
    const copy = toJson({ a: shared, b: shared, c: undefined }) as JsonObject;
    expect(Object.keys(copy)).toEqual(['a', 'b']);
    expect(canonicalJson(copy.b)).toBe('{"__proto__":[1]}');
    expect(copy.a).not.toBe(shared);
  });

  it('takes plain objects without a prototype or from another realm', () => {
    expect(toJson([Object.create(null), runInNewContext('({a: [-0]})')])).toEqual([{}, { a: [0] }]);
  });

  it('bounds depth', () => {
    const deepest: unknown = JSON.parse('['.repeat(LIMITS.valueDepth) + ']'.repeat(LIMITS.valueDepth));
    expect(toJson(deepest)).toEqual(deepest);
    expect(() => toJson([deepest])).toThrow(invalid('deeper than 100'));
  });
});

describe('saved files', () => {
  function utf32(text: string): Buffer {
    const bytes = Buffer.alloc([...text].length * 4);
    [...text].forEach((character, index) => bytes.writeUInt32LE(character.codePointAt(0)!, index * 4));
    return bytes;
  }

  describe.each<[string, (text: string) => Buffer]>([
    ['UTF-8', (text) => Buffer.from(text)],
    ['UTF-16 LE', (text) => Buffer.from(text, 'utf16le')],
    ['UTF-16 BE', (text) => Buffer.from(text, 'utf16le').swap16()],
    ['UTF-32 LE', utf32],
    ['UTF-32 BE', (text) => utf32(text).swap32()],
  ])('%s', (name, encode) => {
    it.each(['', '\ufeff'])('reads the same after %j', (mark) => {
      for (const text of ['', '1', '"一😀"']) expect(decodeText(encode(mark + text))).toBe(text);
      expect(decodeJsonLines(encode(`${mark}\r\n{"a":"é\u2028"}\r\n \t\n[1]\rnull`))).toEqual([
        { line: 2, value: { a: 'é\u2028' } },
        { line: 4, value: [1] },
        { line: 5, value: null },
      ]);
    });

    it('names the line where the file is cut inside a character', () => {
      const cut = encode('1\n2\n"😀').subarray(0, -1);
      expect(() => decodeText(cut)).toThrow(invalid(`Invalid ${name.split(' ')[0]} at`));
      expect(() => decodeText(cut)).toThrow(invalid('line 3, column 2'));
    });
  });

  it('refuses Latin-1, and code points that are not characters', () => {
    expect(() => decodeText(Buffer.from('1\n"é"', 'latin1'))).toThrow(invalid('line 2'));
    expect(() => decodeText(utf32('1\n\ud83d'))).toThrow(invalid('line 2'));
  });

  it('names a bad line', () => {
    expect(() => decodeJsonLines(Buffer.from('1\r\n\r\n{"a":1,"a":2}\n'))).toThrow(
      invalid('line 3, column 8'),
    );
  });
});
