import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  applyChanges,
  DerivationError,
  EMPTY_STATE,
  getRecord,
  proveRecord,
  stateRoot,
  verifyRecordProof,
} from '#state';
import { recordDigest, mapKey } from '../src/digests.js';
import { anyHistory, anyPath, fold, json, NONCE, SEEDED, stateOf } from './support.js';

/** Copies of a JSON value, each with one scalar changed or one array shortened. */
function damaged(value: unknown): unknown[] {
  if (typeof value === 'string') return [(value.startsWith('0') ? '1' : '0') + value.slice(1)];
  if (typeof value === 'number') return [value + 1];
  if (value === null) return ['0'.repeat(64)];
  if (Array.isArray(value)) {
    return value.flatMap((item, at) => [
      value.toSpliced(at, 1),
      ...damaged(item).map((bad) => value.with(at, bad)),
    ]);
  }
  return Object.entries(value as object).flatMap(([key, member]) =>
    damaged(member).map((bad) => ({ ...value, [key]: bad })),
  );
}

test('proofs verify, and no damaged one does', () => {
  const kinds = new Set<string>();
  fc.assert(
    fc.property(anyHistory, anyPath, (history, path) => {
      const state = fold(history);
      const proof = proveRecord(state, path);
      const root = stateRoot(state);
      kinds.add(proof.end.kind);
      expect(verifyRecordProof(root, path, json(JSON.stringify(proof)))).toEqual({
        value: getRecord(state, path),
      });
      for (const bad of damaged(proof))
        expect(() => verifyRecordProof(root, path, bad)).toThrow(DerivationError);
    }),
    SEEDED,
  );
  expect([...kinds].sort()).toEqual(['empty', 'other', 'record', 'tombstone']);
});

const state = stateOf(
  Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`m/secret${n}`, `hidden${n}\ufffd`])),
);
const root = stateRoot(state);

test('a record that is there cannot be shown as absent', () => {
  const path = 'm/secret1';
  const proof = proveRecord(state, path);
  if (proof.end.kind !== 'record') throw new Error('Expected a record');
  const { salt, value } = proof.end;
  const lies = [
    { ...proof, end: { kind: 'other', key: mapKey(path), record: recordDigest(path, salt, value) } },
    { ...proof, end: { kind: 'tombstone', salt } },
    { ...proof, steps: [], end: { kind: 'empty' } },
    { ...proof, end: { ...proof.end, value: value.replace('\ufffd', '\ud83d') } },
    ...Array.from({ length: 200 }, (_, n) => proveRecord(state, `m/absent${n}`)),
    null,
  ];
  for (const lie of lies) expect(() => verifyRecordProof(root, path, lie)).toThrow(DerivationError);
});

test('a proof is bound to its root', () => {
  const later = stateRoot(stateOf({ 'm/secret2': 0 }, state));
  expect(() => verifyRecordProof(later, 'm/secret1', proveRecord(state, 'm/secret1'))).toThrow(
    /does not show/,
  );
});

test('a proof holds no nonce, and no path or value of another record', () => {
  expect(JSON.stringify(proveRecord(state, 'm/absent'))).not.toMatch(new RegExp(`secret|hidden|${NONCE}`));
  expect(JSON.stringify(proveRecord(state, 'm/secret7')).match(/secret|hidden\d+/g)).toEqual(['hidden7']);
});

test('a component with a schema and no records proves absence', () => {
  const typed = applyChanges(EMPTY_STATE, [], [{ component: 'm', schema: false }], NONCE);
  expect(verifyRecordProof(stateRoot(typed), 'm/a', proveRecord(typed, 'm/a'))).toEqual({ value: undefined });
});
