import fc from 'fast-check';

const place = fc.noBias(fc.nat(1_000_000));
const meaningful = fc.constantFrom(...Buffer.from('"\\{}[],:.=%-09 \n\r\0\x7f\x80\xff', 'latin1'));
const edit = fc.tuple(
  place,
  fc.constantFrom(0, 1, 1, 1, 2, 9, Infinity),
  fc.array(fc.oneof(meaningful, fc.nat(255)), { maxLength: 2 }),
);

/** A function that cuts, inserts or overwrites bytes in a few places. */
export const byteDamage = fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) =>
  Object.assign(
    (original: Uint8Array) =>
      edits.reduce((bytes, [where, cut, added]) => {
        const at = where % (bytes.length + 1);
        return Buffer.concat([bytes.subarray(0, at), Buffer.from(added), bytes.subarray(at + cut)]);
      }, Buffer.from(original)),
    { toString: () => fc.stringify(edits) },
  ),
);

const ODD_VALUES = [
  undefined,
  null,
  true,
  -1,
  0,
  0.5,
  2 ** 53 - 1,
  '',
  '/',
  '__proto__',
  '\0',
  [],
  [[]],
  [null],
  {},
];

function pathsIn(value: unknown): string[][] {
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) => [
    [key],
    ...pathsIn(inner).map((rest) => [key, ...rest]),
  ]);
}

/** A function that gives a copy of a JSON value with one member removed or replaced. */
export const shapeDamage = fc.tuple(place, fc.noBias(fc.constantFrom(...ODD_VALUES))).map(([where, odd]) =>
  Object.assign(
    <T>(original: T): T => {
      const copy = JSON.parse(JSON.stringify(original));
      const paths = pathsIn(copy);
      const path = paths[where % paths.length]!;
      path.slice(0, -1).reduce((parent, key) => parent[key], copy)[path.at(-1)!] = odd;
      return JSON.parse(JSON.stringify(copy));
    },
    { toString: () => fc.stringify([where, odd]) },
  ),
);
