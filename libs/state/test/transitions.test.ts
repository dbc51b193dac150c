import { describe, expect, test } from 'vitest';
import { digestOf, LIMITS, type Json, type Mask, type MigrationStep, type Migrator } from '#protocol';
import { applyChanges, EMPTY_STATE, mergeImports, migrate, restore, stateRoot } from '#state';
import { changesOf, contentsOf, json, nested, NONCE, stateOf } from './support.js';

const ANY = digestOf('ComponentSchemaV1', true);

function migrator(steps: MigrationStep[], loss: Migrator['loss'] = []): Migrator {
  return { schemas: ['m', 'n'].map((component) => ({ component, from: ANY, to: true })), steps, loss };
}

function migrated(records: Record<string, Json>, steps: MigrationStep[], loss?: Migrator['loss']) {
  const state = stateOf(records);
  return contentsOf(applyChanges(state, migrate(state, migrator(steps, loss)).changes, [], NONCE));
}

const rename = (from: string, to: string): MigrationStep => ({ op: 'rename', under: 'm', from, to });
const fill = (field: string, value: Json): MigrationStep => ({ op: 'default', under: 'm', field, value });
const move = (under: string, to: string): MigrationStep => ({ op: 'move', under, to });

describe('migrate', () => {
  test('runs steps in order, on whole segments', () => {
    const records = { 'm/red': { a: 1 }, 'm/red/x': { a: 2, c: null }, 'm/red2': { b: 3 }, 'm2/a': { a: 4 } };
    expect(migrated(records, [rename('/a', '/b/a'), fill('/c', 0), move('m/red', 'n/blue')])).toEqual({
      'm/red2': { b: 3, c: 0 },
      'm2/a': { a: 4 },
      'n/blue': { b: { a: 1 }, c: 0 },
      'n/blue/x': { b: { a: 2 }, c: null },
    });
  });

  test('returns only real differences, and leaves the state alone', () => {
    const state = stateOf({ 'm/a': { a: 1 } });
    const root = stateRoot(state);
    const roundTrip = migrator([rename('/a', '/b'), move('m', 'n'), move('n', 'm'), rename('/b', '/a')]);
    roundTrip.schemas[1]!.to = false;
    expect(migrate(state, roundTrip)).toEqual({ changes: [], schemas: [{ component: 'n', schema: false }] });
    migrate(state, migrator([move('m', 'n')]));
    expect([stateRoot(state), contentsOf(state)]).toEqual([root, { 'm/a': { a: 1 } }]);
  });

  test('wraps, unwraps and moves into its own source without loss', () => {
    expect(migrated({ 'm/a': { a: 1 } }, [rename('/a', '/a/b/c')])).toEqual({
      'm/a': { a: { b: { c: 1 } } },
    });
    expect(migrated({ 'm/a': { a: { b: { c: 1 } } } }, [rename('/a/b/c', '/a')])).toEqual({
      'm/a': { a: 1 },
    });
    expect(migrated({ 'm/a': 1, 'm/a/a': 2 }, [move('m', 'm/a')])).toEqual({ 'm/a/a': 1, 'm/a/a/a': 2 });
  });

  test('treats __proto__ and constructor as data', () => {
    const steps = [
      rename('/constructor', '/x'),
      fill('/__proto__/polluted', 1),
      rename('/a', '/constructor'),
    ];
    const { changes } = migrate(stateOf({ 'm/a': { a: 'x\0y' } }), migrator(steps));
    expect(changes).toEqual(
      changesOf({ 'm/a': json('{"__proto__":{"polluted":1},"constructor":"x\\u0000y"}') }),
    );
    expect({}).not.toHaveProperty('polluted');
  });

  test.each<[MigrationStep, RegExp, Migrator['loss'][0], Migrator['loss'][0]]>([
    [
      { op: 'drop', under: 'm/red' },
      /drop the record "m\/red"/,
      { under: 'm/red' },
      { under: 'm', field: '/a' },
    ],
    [
      { op: 'remove', under: 'm', field: '/a/x' },
      /remove the field "\/a\/x" of "m\/red"/,
      { under: 'm', field: '/a' },
      { under: 'm/re' },
    ],
    [
      rename('/b', '/a'),
      /overwrite the field "\/a" of "m\/red"/,
      { under: '' },
      { under: 'm', field: '/a/x' },
    ],
    [
      rename('/a/x', '/a'),
      /overwrite the field "\/a"/,
      { under: 'm', field: '/a' },
      { under: 'm', field: '/ab' },
    ],
    [move('m', 'n'), /overwrite the record "n\/red"/, { under: 'n' }, { under: 'm' }],
  ])('%j needs its loss declared', (step, message, enough, notEnough) => {
    const records = { 'm/red': { a: { x: 1, y: 2 }, b: 3 }, 'n/red': 0 };
    expect(() => migrated(records, [step])).toThrow(message);
    expect(() => migrated(records, [step], [notEnough])).toThrow(message);
    expect(migrated(records, [step], [enough])).not.toEqual(records);
  });

  test.each<[MigrationStep, RegExp]>([
    [{ op: 'drop', under: 'm2' }, /not inside a component that it lists/],
    [{ op: 'drop', under: '' }, /not inside a component that it lists/],
    [move('m', 'other'), /not inside a component that it lists/],
    [move('m/a', 'n'), /must have 2 to 32 segments/],
    [move('m', `n/${'x'.repeat(1021)}`), /up to 1024 bytes/],
    [fill('/a/b', 1), /would not be a member of an object/],
    [fill('/b', nested(LIMITS.valueDepth)), /levels deep/],
    [fill('/b', 'x'.repeat(LIMITS.recordBytes)), /larger than/],
  ])('refuses bad step %#', (step, message) => {
    expect(() => migrated({ 'm/a': { a: 1 } }, [step])).toThrow(message);
  });

  test('needs each component once, at the schema that it names', () => {
    const typed = applyChanges(EMPTY_STATE, [], [{ component: 'm', schema: {} }], NONCE);
    const plain = migrator([]);
    expect(() => migrate(typed, plain)).toThrow(/starts from schema/);
    expect(() => migrate(EMPTY_STATE, { ...plain, schemas: [...plain.schemas, ...plain.schemas] })).toThrow(
      /twice/,
    );
  });
});

describe('restore', () => {
  const checkpoint = stateOf({ 'm/red': 1, 'm/red/gone': 1, 'm/red/same': 1, 'm/red2': 1, 'm/red2/x': 1 });
  const current = stateOf(
    { 'm/red': 2, 'm/red/gone': undefined, 'm/red/new': 2, 'm/red2': 2, 'm/red2/x': 2 },
    checkpoint,
  );

  test.each<[Mask, Record<string, Json | undefined>]>([
    [{ prefixes: [], paths: [] }, {}],
    [
      { prefixes: ['m/red', 'm/red/new'], paths: ['m/red'] },
      { 'm/red': 1, 'm/red/gone': 1, 'm/red/new': undefined },
    ],
    [{ prefixes: [], paths: ['m/red2', 'm/never'] }, { 'm/red2': 1 }],
    [
      { prefixes: [''], paths: [] },
      { 'm/red': 1, 'm/red/gone': 1, 'm/red/new': undefined, 'm/red2': 1, 'm/red2/x': 1 },
    ],
  ])('takes from the checkpoint exactly %j', (mask, expected) => {
    expect(restore(current, checkpoint, mask)).toEqual(changesOf(expected));
  });

  test('masks the checkpoint after migrating it', () => {
    const steps = migrator([rename('/a', '/b'), move('m', 'n')]);
    const then = stateOf({ 'm/x': { a: 1 }, 'm/y': { a: 1 } });
    const now = stateOf({ 'n/x': { b: 2 }, 'n/y': { b: 2 } });
    expect(restore(now, then, { prefixes: [], paths: ['n/x'] }, steps)).toEqual(
      changesOf({ 'n/x': { b: 1 } }),
    );
  });
});

describe('mergeImports', () => {
  const values = [undefined, '1', '2'];
  const triples = values.flatMap((base) =>
    values.flatMap((ours) => values.map((theirs) => ({ base, ours, theirs }))),
  );

  test.each(triples)('base $base, ours $ours, theirs $theirs', ({ base, ours, theirs }) => {
    const path = 'm/a';
    const target = applyChanges(EMPTY_STATE, [{ path, value: ours }], [], NONCE);
    expect(mergeImports(target, [{ path, base, value: theirs }])).toEqual({
      changes: ours === base && theirs !== base ? [{ path, value: theirs }] : [],
      conflicts: new Set([base, ours, theirs]).size === 3 ? [{ path, base, ours, theirs }] : [],
    });
  });

  test('refuses a path that comes twice', () => {
    const imports = ['1', '2'].map((value) => ({ path: 'm/a', base: undefined, value }));
    expect(() => mergeImports(EMPTY_STATE, imports)).toThrow(/imported twice/);
  });
});

describe('the size of a change set', () => {
  /** More than a change set may hold, with one string behind all of it. */
  const hugeValue = JSON.stringify('x'.repeat(LIMITS.recordBytes - 2));
  const hugeChanges = Array.from({ length: LIMITS.changeSetBytes / LIMITS.recordBytes }, (_, n) => ({
    path: `m/${n}`,
    value: hugeValue,
  }));
  const huge = applyChanges(EMPTY_STATE, hugeChanges, [], NONCE);
  const imports = hugeChanges.map((change) => ({ ...change, base: undefined }));
  const tooLarge = /changed records come to more than/;

  test('stops migrate, restore and merge', () => {
    expect(() => migrate(huge, migrator([move('m', 'n')]))).toThrow(tooLarge);
    expect(() => restore(EMPTY_STATE, huge, { prefixes: ['m'], paths: [] })).toThrow(tooLarge);
    expect(() => mergeImports(EMPTY_STATE, imports)).toThrow(tooLarge);
    expect(mergeImports(EMPTY_STATE, imports.slice(1)).changes).toHaveLength(imports.length - 1);
  });

  test('also counts paths, deleted values, and imports that change nothing', () => {
    expect(() => restore(huge, EMPTY_STATE, { prefixes: ['m'], paths: [] })).toThrow(tooLarge);
    expect(() => mergeImports(huge, imports)).toThrow(tooLarge);

    const fitting = Math.floor(LIMITS.changeSetBytes / (LIMITS.changeBytes + LIMITS.pathBytes + 1));
    const long = Array.from({ length: fitting + 1 }, (_, n) => ({
      path: `m/${n}`.padEnd(LIMITS.pathBytes, 'p'),
      base: undefined,
      value: '0',
    }));
    expect(() => mergeImports(EMPTY_STATE, long)).toThrow(tooLarge);
    expect(mergeImports(EMPTY_STATE, long.slice(1)).changes).toHaveLength(fitting);
    const escaped = long
      .slice(0, fitting / 4)
      .map((each) => ({ ...each, path: each.path.replaceAll('p', '\x01') }));
    expect(() => mergeImports(EMPTY_STATE, escaped)).toThrow(tooLarge);
  });
});
