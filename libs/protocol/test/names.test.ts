import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  actionIdSchema,
  effectIdSchema,
  firstSegment,
  formatId,
  isUnder,
  LIMITS,
  nameProblem,
  parseId,
  pathSchema,
  proposalIdSchema,
  revisionOfScope,
  segmentsOf,
  toName,
  type NameInput,
  type NameKind,
} from '../src/index.js';
import { refusal } from './support.js';

const unit = fc.constantFrom('/', '@', '%', '%2F', '%2f', '%25', '40', 'a', '.', '\0', '😀', '__proto__');
const segment = fc.string({ unit, minLength: 1, maxLength: 4 });
const segments = (minLength: number) => fc.array(segment, { minLength, maxLength: 4 });

describe('names', () => {
  it('carry any segments there and back, in one spelling', () => {
    const property = fc.property(segments(2), (given) => {
      const path = toName('path', given);
      expect(segmentsOf(path)).toEqual(given);
      expect(segmentsOf(firstSegment(path))).toEqual([given[0]]);
      expect(toName('path', path)).toBe(path);
      expect(pathSchema.parse(path)).toBe(path);
    });
    fc.assert(property, { seed: 2, numRuns: 1000 });
  });

  it('are valid only in the spelling that their segments give', () => {
    const property = fc.property(fc.string({ unit, maxLength: 6 }), (text) => {
      fc.pre(nameProblem('prefix', text) === undefined);
      expect(toName('prefix', segmentsOf(text))).toBe(text);
    });
    fc.assert(property, { seed: 3, numRuns: 1000 });
  });

  it.each<[NameKind, NameInput, string]>([
    ['path', ['mail', 'a@b/100%'], 'mail/a%40b%2F100%25'],
    ['path', 'm/a%2fb', 'm/a%2Fb'],
    ['path', 'm/../a', 'm/../a'],
    ['path', 'm/e\u0301', 'm/e\u0301'],
    ['prefix', 'memory/', 'memory'],
    ['prefix', '', ''],
    ['prefix', [], ''],
    ['branch', ['a/b', 'main'], 'a%2Fb/main'],
  ])('spell the %s %j as %j', (kind, input, name) => {
    expect(toName(kind, input)).toBe(name);
  });

  it.each<[NameKind, unknown, string]>([
    ['path', 'memory', '2 to 32 segments'],
    ['path', 'm//a', 'empty segment'],
    ['path', '/m/a', 'empty segment'],
    ['path', 'm/a/', 'empty segment'],
    ['path', 'm/a@b', 'bare "@"'],
    ['path', 'm/%41', 'bare "@" or "%"'],
    ['path', 'm/\ud83d', 'surrogate'],
    ['path', ['m', 1], 'array of strings'],
    ['path', undefined, 'array of strings'],
    ['prefix', [''], 'empty segment'],
    ['component', 'm/a', '1 segment,'],
    ['subject', '', '1 segment,'],
    ['branch', 'ada/main/more', '2 segments'],
  ])('refuse the %s %j', (kind, input, cause) => {
    expect(() => toName(kind, input as NameInput)).toThrow(refusal('InvalidInput', cause));
  });

  it.each<[NameKind, number]>([
    ['path', LIMITS.pathBytes],
    ['branch', LIMITS.branchBytes],
  ])('bound a %s to %i bytes, not characters', (kind, bytes) => {
    const longest = `m/${'é'.repeat(bytes / 2 - 1)}`;
    expect(toName(kind, longest)).toBe(longest);
    expect(() => toName(kind, `${longest}x`)).toThrow(refusal('InvalidInput', `${bytes} bytes`));
  });

  it('bound the segments of a path', () => {
    const most = new Array<string>(LIMITS.pathSegments).fill('a');
    expect(segmentsOf(toName('path', most))).toEqual(most);
    expect(() => toName('path', [...most, 'a'])).toThrow(refusal('InvalidInput', 'segments'));
  });
});

describe('a prefix', () => {
  it('covers exactly the paths that begin with its whole segments', () => {
    // Few letters, so that paths often begin alike.
    const alike = fc.array(fc.constantFrom('a', 'aa', 'a/', 'a/a', 'a%2F'), { maxLength: 3 });
    const property = fc.property(alike, alike, (path, prefix) => {
      const expected = prefix.every((part, index) => part === path[index]);
      expect(isUnder(toName('prefix', path), toName('prefix', prefix))).toBe(expected);
    });
    fc.assert(property, { seed: 4, numRuns: 2000 });
  });
});

describe('ids', () => {
  const scope = `12-${'ab'.repeat(20)}`;
  const schemas = { proposals: proposalIdSchema, effects: effectIdSchema, actions: actionIdSchema };

  it.each(['proposals', 'effects', 'actions'] as const)('of %s pass only their own schema', (family) => {
    const id = formatId(family, scope, 999_999_999_999_999);
    const passed = Object.entries(schemas).filter(([, schema]) => schema.safeParse(id).success);
    expect(passed.map(([name]) => name)).toEqual([family]);
    expect(parseId(id)).toEqual({ scope, number: 999_999_999_999_999 });
    expect(revisionOfScope(parseId(id).scope)).toBe(12);
  });

  it.each(['p01', 'p-1', 'p1.0', 'p1e3', 'p', 'p1\n', 'P1', 'p9007199254740993'])('refuse %j', (end) => {
    expect(proposalIdSchema.safeParse(`${scope}.${end}`).success).toBe(false);
  });
});
