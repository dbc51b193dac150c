import fc from 'fast-check';
import type { Json } from '#protocol';

const AWKWARD = [
  '__proto__',
  'constructor',
  'toJSON',
  '@value',
  '@id',
  '@context',
  '@type',
  '@json',
  '@list',
  '10',
  '9',
];
const characters = fc.constantFrom(
  '\0',
  '\x7f',
  '\u2028',
  '"',
  '\\',
  '\n',
  '😀',
  '\ufffe',
  '\uffff',
  '\ufeff',
  '/',
  'a',
);

const strings = fc.oneof(
  fc.constantFrom(...AWKWARD),
  fc.string({ unit: characters }),
  fc.string({ unit: 'binary' }),
);

/** Any JSON, rich in what JSON-LD, N-Quads or JavaScript treat specially. */
export const jsonValues = fc.letrec<{ value: Json }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(
      fc.constant(null),
      fc.boolean(),
      fc.integer(),
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      strings,
    ),
    fc.array(tie('value'), { maxLength: 4 }),
    fc.array(fc.tuple(strings, tie('value')), { maxLength: 4 }).map((members) => Object.fromEntries(members)),
  ),
})).value;
