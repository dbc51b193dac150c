import fc from 'fast-check';
import { canonicalJson, type Change, type Json } from '#protocol';
import { applyChanges, EMPTY_STATE, listRecords, type State } from '#state';

export const NONCE = '0123456789abcdef0123456789abcdef';
export const SEEDED = { seed: 20_260_101, numRuns: 200 };

/** An object literal cannot have an own `__proto__` member, but parsed text can. */
export const json = (text: string) => JSON.parse(text) as Json;

export function changesOf(records: Record<string, Json | undefined>): Change[] {
  return Object.entries(records).map(([path, value]) => ({
    path,
    value: value === undefined ? undefined : canonicalJson(value),
  }));
}

export function stateOf(records: Record<string, Json | undefined>, base: State = EMPTY_STATE): State {
  return applyChanges(base, changesOf(records), [], NONCE);
}

export function contentsOf(state: State): Record<string, Json> {
  return Object.fromEntries([...listRecords(state, '')].map(({ path, value }) => [path, json(value)]));
}

export function nested(depth: number): Json {
  let value: Json = 0;
  for (let level = 0; level < depth; level++) value = [value];
  return value;
}

const segment = fc.constantFrom('red', 'red2', 'red!x', 'r_d', 'a%2Fb', '__proto__', 'x\0y', '😀', '\uff5e');
export const anyPath = fc
  .tuple(fc.constantFrom('t', 't!', 't2', 'constructor'), fc.array(segment, { minLength: 1, maxLength: 3 }))
  .map(([component, rest]) => [component, ...rest].join('/'));
export const anyPrefix = fc
  .tuple(anyPath, fc.nat(3))
  .map(([path, length]) => path.split('/').slice(0, length).join('/'));

export type Write = Change & { nonce: string };
export const anyHistory: fc.Arbitrary<Write[]> = fc.array(
  fc.record({
    path: anyPath,
    value: fc.constantFrom(undefined, 'null', '1', '"x\\u0000y"', '{"__proto__":1}'),
    nonce: fc.constantFrom(NONCE, 'f'.repeat(32)),
  }),
  { maxLength: 150, size: 'max' },
);

export function fold(history: readonly Write[], base: State = EMPTY_STATE): State {
  return history.reduce((state, write) => applyChanges(state, [write], [], write.nonce), base);
}

/** The last write to each path. */
export function survivors(history: readonly Write[]): Write[] {
  return [...new Map(history.map((write) => [write.path, write])).values()];
}
