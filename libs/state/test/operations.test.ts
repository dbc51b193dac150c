import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { canonicalJson, LIMITS, type Json, type Operation } from '#protocol';
import { DerivationError, EMPTY_STATE, runOperations } from '#state';
import { describeWithData } from '../../../test/support/needs.js';
import { json, nested, stateOf } from './support.js';

const readAll = () => true;
const patchOf = (patch: Json[]): Operation => ({ op: 'patch', path: 'm/a', patch });
const patched = (value: Json, patch: Json[]) =>
  runOperations(stateOf({ 'm/a': value }), [patchOf(patch)], readAll)[0]!.value;
const put = (value: Json) => runOperations(EMPTY_STATE, [{ op: 'put', path: 'm/a', value }], readAll);

describeWithData('the JSON Patch suite', 'vectors/json-patch.json', (file) => {
  const cases = JSON.parse(readFileSync(file, 'utf8')) as {
    id: string;
    doc: string;
    patch: string;
    expected?: string;
  }[];
  test('has all its cases', () => expect(cases).toHaveLength(108));
  test.each(cases)('$id', ({ doc, patch, expected }) => {
    const run = () => patched(json(doc), json(patch) as Json[]);
    if (expected === undefined) expect(run).toThrow(DerivationError);
    else expect(run()).toBe(canonicalJson(json(expected)));
  });
});

describe('operations', () => {
  test('see earlier ones, and give one change for each path in first-touch order', () => {
    const operations: Operation[] = [
      { op: 'put', path: 'm/z', value: 1 },
      { op: 'put', path: 'm/a', value: { list: [] } },
      { op: 'effect', id: 'ignored', connector: 'mail', payload: 1 } as unknown as Operation,
      patchOf([{ op: 'add', path: '/list/-', value: 'x\0y' }]),
      { op: 'delete', path: 'm/z' },
    ];
    expect(runOperations(EMPTY_STATE, operations, readAll)).toEqual([
      { path: 'm/z', value: undefined },
      { path: 'm/a', value: '{"list":["x\\u0000y"]}' },
    ]);
  });

  test('that alter nothing are still changes', () => {
    const operations: Operation[] = [
      { op: 'put', path: 'm/a', value: 1 },
      { op: 'delete', path: 'm/none' },
    ];
    expect(runOperations(stateOf({ 'm/a': 1 }), operations, () => false)).toEqual([
      { path: 'm/a', value: '1' },
      { path: 'm/none', value: undefined },
    ]);
  });

  test('cannot patch a deleted record', () => {
    const operations: Operation[] = [{ op: 'delete', path: 'm/a' }, patchOf([])];
    expect(() => runOperations(stateOf({ 'm/a': 1 }), operations, readAll)).toThrow(
      /no record "m\/a" to patch/,
    );
  });

  test.each<Json | undefined>([undefined, 1, 2])(
    'refuse to patch an unreadable path that holds %j',
    (value) => {
      const probe = patchOf([{ op: 'test', path: '', value: 1 }]);
      expect(() => runOperations(stateOf({ 'm/a': value }), [probe], () => false)).toThrow(
        new DerivationError(
          'A patch reads its record, and the proposer may not read "m/a". Ask for a read grant, or put the whole value.',
        ),
      );
    },
  );
});

describe('a patch', () => {
  test('treats __proto__ and constructor as data', () => {
    const steps: Json[] = [
      { op: 'add', path: '/__proto__', value: {} },
      { op: 'add', path: '/__proto__/polluted', value: 1 },
      { op: 'copy', from: '/__proto__', path: '/constructor' },
      { op: 'replace', path: '/__proto__', value: 2 },
    ];
    expect(patched({}, steps)).toBe('{"__proto__":2,"constructor":{"polluted":1}}');
    expect({}).not.toHaveProperty('polluted');
  });

  test.each<[Json, Json]>([
    [{}, { op: 'add', path: '/__proto__/polluted', value: 1 }],
    [{}, { op: 'copy', from: '/constructor', path: '/a' }],
    [[], { op: 'replace', path: '/length', value: 9 }],
    [{ a: {} }, { op: 'move', from: '/a', path: '/a/b' }],
    [{}, { op: 'add', path: '/~2', value: 1 }],
    [{}, { op: 'remove', path: '' }],
    [{}, 'add'],
  ])('on %j refuses %j', (value, step) => {
    expect(() => patched(value, [step])).toThrow(/^Step 1 of the patch on "m\/a" failed/);
  });

  test('does not alter the proposal', () => {
    const value = { list: [] };
    patched({}, [
      { op: 'add', path: '/a', value },
      { op: 'add', path: '/a/list/-', value: 1 },
    ]);
    expect(value).toEqual({ list: [] });
  });

  test('fails with short, well-formed text on one line', () => {
    const run = () => patched({}, [{ op: 'remove', path: `/\n${'😀'.repeat(5000)}` }]);
    expect(run).toThrow(/^[^\n\p{Surrogate}]{1,400}patch what it has\.$/u);
  });
});

describe('budgets', () => {
  test('a record may be as large and as deep as the limits, and no more', () => {
    expect(put('é'.repeat(LIMITS.recordBytes / 2 - 1))).toHaveLength(1);
    expect(() => put(`${'é'.repeat(LIMITS.recordBytes / 2 - 1)}x`)).toThrow(/larger than/);
    expect(put(nested(LIMITS.valueDepth))).toHaveLength(1);
    expect(() => put(nested(LIMITS.valueDepth + 1))).toThrow(/levels deep/);
    expect(() => put(nested(100_000))).toThrow(DerivationError);
  });

  test('a patch cannot pass those limits', () => {
    expect(() => patched({ a: 'x'.repeat(300_000) }, [{ op: 'copy', from: '/a', path: '/b' }])).toThrow(
      /larger than/,
    );
    const deep = { a: nested(LIMITS.valueDepth - 1), b: {} };
    expect(patched(deep, [{ op: 'move', from: '/a', path: '/c' }])).toContain('"c":[[');
    for (const op of ['move', 'copy']) {
      expect(() => patched(deep, [{ op, from: '/a', path: '/b/a' }])).toThrow(/levels deep/);
    }
  });

  test('thirty doublings stop once a copy is larger than a record', () => {
    const steps = Array.from({ length: 30 }, (_, n) => ({ op: 'copy', from: '', path: `/${n}` }));
    expect(() => patched({ a: 'x'.repeat(100) }, steps)).toThrow(/larger than/);
  });

  test('many copies stop at the work budget', () => {
    const steps = Array(100).fill({ op: 'copy', from: '/a', path: '/b' });
    expect(() => patched({ a: 'x'.repeat(200_000) }, steps)).toThrow(/read, copy and write more than/);
  });

  test('the work budget is for the whole proposal', () => {
    const state = stateOf({ 'm/a': 'x'.repeat(LIMITS.recordBytes - 2) });
    const fitting = LIMITS.patchWorkBytes / (2 * LIMITS.recordBytes);
    const run = (count: number) => runOperations(state, Array(count).fill(patchOf([])), readAll);
    expect(run(fitting)).toHaveLength(1);
    expect(() => run(fitting + 1)).toThrow(/read, copy and write more than/);
  });

  test('shifting a long array is work too', () => {
    const rotations = Array(1000).fill({ op: 'move', from: '/0', path: '/1' });
    expect(() => patched(Array(200_000).fill(0), rotations)).toThrow(/read, copy and write more than/);
  });
});
