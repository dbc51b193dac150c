import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { digestBytes, digestOf, isUnder, type Json } from '#protocol';
import {
  applyChanges,
  DerivationError,
  diffStates,
  EMPTY_STATE,
  exportState,
  getRecord,
  importState,
  listComponents,
  listRecords,
  schemaOf,
  stateRoot,
} from '#state';
import {
  anyHistory,
  anyPath,
  anyPrefix,
  changesOf,
  contentsOf,
  fold,
  json,
  NONCE,
  SEEDED,
  stateOf,
  survivors,
  type Write,
} from './support.js';

/** The construction of docs/state.md, with nothing shared or cached. */
function referenceMapRoot(writes: Write[], bit = 0): string {
  const keyOf = ({ path }: Write) => digestBytes('MapKeyV1', path);
  if (writes.length === 1) {
    const { path, value, nonce } = writes[0]!;
    const salt = digestOf('RecordSaltV1', { nonce, path }).slice(0, 32);
    const content = value === undefined ? { tombstone: true } : { value: json(value) };
    return digestOf('MapLeafV1', {
      key: keyOf(writes[0]!),
      record: digestOf('RecordV1', { path, salt, ...content }),
    });
  }
  const side = (wanted: bigint) =>
    writes.filter((write) => ((BigInt(`0x${keyOf(write)}`) >> BigInt(255 - bit)) & 1n) === wanted);
  const [left, right] = [side(0n), side(1n)];
  if (left.length === 0 || right.length === 0) return referenceMapRoot(writes, bit + 1);
  return digestOf('MapNodeV1', {
    bit,
    left: referenceMapRoot(left, bit + 1),
    right: referenceMapRoot(right, bit + 1),
  });
}

function referenceRoot(writes: Write[]): string {
  const names = [...new Set(writes.map(({ path }) => path.split('/')[0]!))].sort();
  return digestOf(
    'StateRootV1',
    names.map((name) => ({
      name,
      schema: digestOf('ComponentSchemaV1', true),
      root: referenceMapRoot(writes.filter(({ path }) => isUnder(path, name))),
    })),
  );
}

function liveRecords(history: Write[]) {
  return survivors(history)
    .filter(({ value }) => value !== undefined)
    .map(({ path, value }) => ({ path, value }))
    .sort((a, b) => (a.path < b.path ? -1 : 1));
}

describe('the state root', () => {
  test('depends only on contents, and equals the reference', () => {
    fc.assert(
      fc.property(anyHistory, (history) => {
        const root = stateRoot(fold(history));
        expect(root).toBe(referenceRoot(survivors(history)));
        expect(stateRoot(fold(survivors(history).reverse()))).toBe(root);
      }),
      SEEDED,
    );
  });

  test('is the one in the manual for its example', () => {
    expect(stateRoot(stateOf({ 'memory/a': { n: 1 }, 'memory/b': undefined }))).toBe(
      '58f399beb7e766f0c76e672cb5437280fc97680616e163a2ee94c73d24fde9fa',
    );
  });

  test('tells apart absence, a tombstone, null, a __proto__ member and another nonce', () => {
    const states = [
      EMPTY_STATE,
      ...[undefined, null, {}, json('{"__proto__":1}')].map((value) => stateOf({ 'a/b': value })),
      applyChanges(EMPTY_STATE, changesOf({ 'a/b': null }), [], 'f'.repeat(32)),
    ];
    expect(new Set(states.map(stateRoot)).size).toBe(states.length);
  });

  test('covers schemas, and forgets an empty component whose schema is true again', () => {
    const schema = { type: 'object' };
    const digest = digestOf('ComponentSchemaV1', schema);
    const typed = applyChanges(EMPTY_STATE, [], [{ component: '__proto__', schema }], NONCE);
    schema.type = 'changed by the caller';
    expect(listComponents(typed)).toEqual([{ name: '__proto__', schema: { type: 'object' }, digest }]);
    expect(stateRoot(typed)).toBe(
      digestOf('StateRootV1', [{ name: '__proto__', schema: digest, root: null }]),
    );
    expect(schemaOf(typed, 'constructor')).toEqual({
      schema: true,
      digest: digestOf('ComponentSchemaV1', true),
    });
    const untyped = applyChanges(typed, [], [{ component: '__proto__', schema: true }], NONCE);
    expect(stateRoot(untyped)).toBe(stateRoot(EMPTY_STATE));
  });
});

describe('listing', () => {
  test('agrees with a sorted array, from any point', () => {
    fc.assert(
      fc.property(anyHistory, anyPrefix, fc.option(anyPath, { nil: undefined }), (history, prefix, after) => {
        const expected = liveRecords(history).filter(
          ({ path }) => isUnder(path, prefix) && path > (after ?? ''),
        );
        expect([...listRecords(fold(history), prefix, after)]).toEqual(expected);
      }),
      { ...SEEDED, numRuns: 500 },
    );
  });

  test('keeps siblings apart, also when resuming', () => {
    const state = stateOf({
      't/red': 1,
      't/red/a': 2,
      't/red2': 3,
      't/red!x': 4,
      't/r_d': 5,
      't/red%2Fa': 6,
      't/red\0': 7,
    });
    const paths = (after?: string) => [...listRecords(state, 't/red', after)].map(({ path }) => path);
    expect([paths(), paths('t/red'), paths('t/red/a')]).toEqual([['t/red', 't/red/a'], ['t/red/a'], []]);
  });
});

test('successors leave every earlier state as it was', () => {
  const paths = Array.from({ length: 3000 }, (_, index) => `m/${index}`);
  const full = stateOf(Object.fromEntries(paths.map((path) => [path, 0])));
  const deletions = fc.array(fc.tuple(fc.nat(2999), fc.nat(400)), { minLength: 8, maxLength: 8 });
  fc.assert(
    fc.property(deletions, (ranges) => {
      const versions = [{ state: full, live: paths.toSorted() }];
      for (const [start, length] of ranges) {
        const { state, live } = versions.at(-1)!;
        const gone = live.slice(start, start + length);
        const next = stateOf(Object.fromEntries(gone.map((path) => [path, undefined])), state);
        versions.push({ state: next, live: live.toSpliced(start, length) });
      }
      for (const { state, live } of versions) expect(Object.keys(contentsOf(state)).join()).toBe(live.join());
    }),
    { ...SEEDED, numRuns: 30 },
  );
});

test('diffStates agrees with comparing every path, with shared structure or none', () => {
  fc.assert(
    fc.property(anyHistory, anyHistory, anyPrefix, fc.boolean(), (first, second, prefix, isShared) => {
      const from = fold(first);
      const to = fold(second, isShared ? from : EMPTY_STATE);
      const expected = [...new Set([...first, ...second].map(({ path }) => path))]
        .sort()
        .map((path) => ({ path, before: getRecord(from, path), after: getRecord(to, path) }))
        .filter(({ path, before, after }) => before !== after && isUnder(path, prefix));
      expect([...diffStates(from, to, prefix)]).toEqual(expected);
    }),
    SEEDED,
  );
});

describe('snapshots', () => {
  test('keep the root, the records and the schemas through JSON text', () => {
    const schemas = ['t', 'empty'].map((component) => ({
      component,
      schema: json('{"const":{"__proto__":1}}'),
    }));
    fc.assert(
      fc.property(anyHistory, (history) => {
        const state = applyChanges(fold(history), [], schemas, NONCE);
        const copy = importState(json(JSON.stringify([...exportState(state)])) as Json[]);
        expect(stateRoot(copy)).toBe(stateRoot(state));
        expect([...listRecords(copy, '')]).toEqual(liveRecords(history));
      }),
      SEEDED,
    );
  });

  test.each<[Json]>([[null], [{ component: 'a' }], [['a/b', NONCE]], [['a/b', NONCE, 1]]])(
    'refuse the row %j',
    (row) => {
      expect(() => importState([row])).toThrow(DerivationError);
    },
  );
});
