import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { canonicalJson, hasCode, toUtf8 } from '#protocol';
import { decodeJson } from '../src/index.js';
import { jsonValues } from './arbitraries.js';

function refusal(input: string | Uint8Array, limits?: { maxDepth: number }): string | undefined {
  try {
    decodeJson(input, limits);
    return undefined;
  } catch (error) {
    if (!hasCode(error, 'InvalidInput')) throw error;
    expect(error.message.isWellFormed()).toBe(true);
    expect(error.message).not.toMatch(/\p{Cc}/u);
    expect(error.message.length).toBeLessThan(2000);
    return error.message;
  }
}

describe('decodeJson', () => {
  it.each([
    ['{"x":[{"a":1,\n"\\u0061":2}]}', 'Duplicate key "a" at "/x/0" (line 2, column 1)'],
    ['{"__proto__":1,"__proto__":2}', 'Duplicate key "__proto__" at the top level'],
    ['{"a/b":["\\ud83d"]}', 'lone surrogate (half of a character) at "/a~1b/0" (line 1, column 10)'],
    ['{"a":"x\ud83d"}', 'lone surrogate (half of a character) at "/a" (line 1, column 8)'],
    ['{"\\udc00":1}', 'lone surrogate'],
    ['"\\ud83d\ude00"', 'lone surrogate'],
    ['"\\ud83d\\u0041"', 'lone surrogate'],
    ['\ufeff{}', 'byte order mark'],
    ['', 'ends early'],
    ['{"a":"b', 'Expected a closing quote'],
    ['[1,]', 'Unexpected "]" in JSON at "/1"'],
    ["{'a':1}", 'a key in double quotes'],
    ['"a\nb"', 'control character'],
    ['"C:\\dir"', 'invalid escape'],
    ['{} {}', 'the end of the text'],
    ['[NaN]', 'Expected a JSON value'],
    ['01', 'Unexpected "1"'],
  ])('refuses %j', (text, cause) => {
    expect(refusal(text)).toContain(cause);
  });

  it.each([[[0xff]], [[0xc0, 0xaf]], [[0xed, 0xa0, 0xbd]], [[0xef, 0xbf]]])(
    'finds the bad UTF-8 %j',
    (bad) => {
      const bytes = Uint8Array.of(...toUtf8('\n"\ufffd'), ...bad, 0x22);
      expect(refusal(bytes)).toContain('Invalid UTF-8 at byte offset 5 (line 2, column 3)');
    },
  );

  it('keeps awkward keys and characters', () => {
    const text = '{"__proto__":{"admin":true},"constructor":"x\\u0000y","😀":"😀"}';
    const value = decodeJson(toUtf8(text));
    expect(canonicalJson(value)).toBe(text);
    expect(Object.getPrototypeOf(value)).toBe(Object.prototype);
    expect(decodeJson('"\\uD83D\\ude00"')).toBe('😀');
  });

  it('bounds depth', () => {
    const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);
    expect(refusal(nested(128))).toBeUndefined();
    expect(refusal(nested(129))).toContain('deeper than 128');
    expect(refusal(nested(1_000_000))).toContain('deeper than 128');
    expect(refusal('{"a":[1]}', { maxDepth: 2 })).toBeUndefined();
    expect(refusal('{"a":[1]}', { maxDepth: 1 })).toContain('deeper than 1');
  });

  it('keeps messages short and harmless whatever the keys are', () => {
    const key = JSON.stringify(`x${'😀\u001b\u009b\u202e'.repeat(10_000)}`);
    expect(refusal(`{${key}:{${key}:1,${key}:2}}`)).toContain('Duplicate key');
  });
});

describe('numbers', () => {
  it.each([
    '9007199254740992',
    '-9007199254740994',
    '333333333.33333329',
    '0.10000000000000001',
    '1E30',
    '100000000000000000000000',
    '4.50',
    '4.5000000000000000000000',
    '-0.0e999999',
    '5e-324',
    '4.9406564584124654e-324',
    '1.7976931348623157e308',
    '0.1000000000000000055511151231257827021181583404541015625',
  ])('takes %s', (text) => {
    expect(decodeJson(text)).toBe(Number(text));
  });

  it.each([
    ['9007199254740993', 'rounded to 9007199254740992'],
    ['-9007199254740993.0', 'rounded'],
    ['9.007199254740993e15', 'rounded'],
    ['90071992547409930e-1', 'rounded'],
    ['18446744073709551616', 'rounded to 18446744073709552000'],
    ['3.141592653589793238', 'rounded'],
    ['3e-324', 'rounded'],
    ['1e309', 'too large'],
    ['1e-400', 'become 0'],
  ])('refuses %s', (text, cause) => {
    const message = refusal(`{"n":${text}}`);
    expect(message).toContain(cause);
    expect(message).toContain('at "/n" (line 1, column 6). Send it as a string.');
  });

  it('reads every double as it is printed', () => {
    const property = fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (value) => {
      expect(decodeJson(canonicalJson(value)) === value).toBe(true);
      expect(decodeJson(value.toExponential()) === value).toBe(true);
    });
    fc.assert(property, { seed: 1, numRuns: 10_000 });
  });

  it('never changes an integer', () => {
    const property = fc.property(fc.bigInt({ min: -(2n ** 56n), max: 2n ** 56n }), (integer) => {
      const survives = String(Number(integer)) === String(integer);
      expect(refusal(String(integer)) === undefined).toBe(survives);
    });
    fc.assert(property, { seed: 2, numRuns: 3000 });
  });
});

describe('against JSON.parse', () => {
  function expectAgreement(text: string): void {
    let parses = true;
    try {
      JSON.parse(text);
    } catch {
      parses = false;
    }
    const message = refusal(text);
    if (!parses) expect(message).toBeDefined();
    else if (message !== undefined) expect(message).toMatch(/^(Duplicate key|A lone surrogate|The number)/);
    // Well-formed strings never print as a surrogate escape.
    else expect(canonicalJson(decodeJson(text)).replaceAll('\\\\', '')).not.toMatch(/\\ud[89a-f]/);
  }

  const tokens = fc.constantFrom(
    ...'{}[]:,"\\ \t\n\f-+.eE019u/\0',
    'true',
    'null',
    '"a"',
    '\\ud83d',
    '\\ude00',
    '\ud83d',
  );

  it('reads what JSON.stringify and canonicalJson write', () => {
    const property = fc.property(jsonValues, fc.constantFrom('', '\t', ' \r'), (value, indent) => {
      const canonical = canonicalJson(value);
      expect(canonicalJson(decodeJson(canonical))).toBe(canonical);
      expect(canonicalJson(decodeJson(toUtf8(JSON.stringify(value, null, indent))))).toBe(canonical);
    });
    fc.assert(property, { seed: 3, numRuns: 2000 });
  });

  it('agrees on damaged JSON', () => {
    const property = fc.property(
      jsonValues,
      fc.nat(),
      fc.nat(2),
      fc.array(tokens, { maxLength: 2 }),
      (value, at, cut, added) => {
        const text = JSON.stringify(value);
        const start = at % (text.length + 1);
        expectAgreement(text.slice(0, start) + added.join('') + text.slice(start + cut));
      },
    );
    fc.assert(property, { seed: 4, numRuns: 5000 });
  });

  it('agrees on random tokens', () => {
    const property = fc.property(fc.array(tokens, { maxLength: 8 }), (parts) =>
      expectAgreement(parts.join('')),
    );
    fc.assert(property, { seed: 5, numRuns: 5000 });
  });
});
