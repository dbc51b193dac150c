import { Ajv2020 } from 'ajv/dist/2020.js';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { LIMITS, type Json } from '#protocol';
import { applyChanges, checkConformance, DerivationError, EMPTY_STATE, type State } from '#state';
import { changesOf, json, nested, NONCE, SEEDED, stateOf } from './support.js';

function commit(state: State, records: Record<string, Json | undefined>, schema?: Json): State {
  const changes = changesOf(records);
  const schemas = schema === undefined ? [] : [{ component: 'm', schema }];
  const next = applyChanges(state, changes, schemas, NONCE);
  checkConformance(next, changes, schemas);
  return next;
}

function problemOf(schema: Json, value?: Json): string | undefined {
  try {
    commit(EMPTY_STATE, { 'm/a': value }, schema);
    return undefined;
  } catch (error) {
    if (error instanceof DerivationError) return error.message;
    throw error;
  }
}

describe('conformance', () => {
  const person = {
    type: 'object',
    required: ['name'],
    properties: { tags: { items: { enum: ['secret'] } } },
  };

  test('judges changed records by their component, and names record and place', () => {
    const state = commit(EMPTY_STATE, { 'm/a': { name: 1 }, 'm2/free': 1 }, person);
    expect(() => commit(state, { 'm/a': undefined, 'm/b': { name: 2 } })).not.toThrow();
    expect(() => commit(state, { 'm/b': {} })).toThrow(/"m\/b".*lacks the required member "name"/);
    expect(problemOf(person, { name: 1, tags: ['secret', 'other'] })).toBe(
      'The record "m/a" does not fit the schema of "m": the value at "/tags/1" is not a value that "enum" allows. Correct the value, or migrate the component.',
    );
  });

  test('judges all records of a component whose schema changes', () => {
    const state = stateOf({ 'm/old': 1 });
    expect(() => commit(state, {}, person)).toThrow(/"m\/old".*is not of type object/);
    expect(() => commit(state, { 'm/old': undefined }, person)).not.toThrow();
  });

  test('limits the number of components', () => {
    const full = commit(
      EMPTY_STATE,
      Object.fromEntries(Array.from({ length: LIMITS.components }, (_, n) => [`c${n}/a`, 1])),
    );
    expect(() => commit(full, { 'extra/a': 1 })).toThrow(/up to 256 components/);
  });
});

describe('schemas', () => {
  test.each<[Json, RegExp]>([
    [1, /must be an object or a boolean/],
    [{ type: 'text' }, /"\/type" must be one or more of/],
    [{ properties: { a: { minLength: -1 } } }, /"\/properties\/a\/minLength" must be a whole number/],
    [{ $defs: { unused: { required: 'a' } } }, /must be an array of different strings/],
    [{ items: [{}] }, /"\/items" must be an object/],
    [{ $schema: 'http://json-schema.org/draft-07/schema#' }, /must be https:.*2020-12/],
    [{ dependencies: {} }, /dependentRequired/],
    [{ $ref: 'other.json' }, /Nothing is fetched/],
    [{ $ref: '#/constructor' }, /must name a subschema/],
    [{ $ref: '#%' }, /must name a subschema/],
    [{ items: { $id: 'a' } }, /only the root/],
    [{ $anchor: 'a', items: { $anchor: 'a' } }, /no other anchor/],
    [{ pattern: '(?=a)' }, /no lookaround/],
    [{ pattern: '(?<a>x)\\k<a>' }, /backreferences/],
    [{ pattern: `${'(x)'.repeat(10)}\\10` }, /backreferences/],
    [{ pattern: 'a'.repeat(1025) }, /Shorten it/],
    [{ pattern: 'a{1000}'.repeat(51) }, /too large to compile/],
    [{ pattern: `(?i)${'[b-\\x{1e900}]'.repeat(30)}` }, /too large to compile/],
    [{ properties: { ['a'.repeat(3000)]: {} } }, /Use shorter names/],
    [{ title: 'x'.repeat(LIMITS.schemaBytes) }, /larger than 65536 bytes/],
    [{ const: nested(LIMITS.valueDepth) }, /levels deep/],
  ])('refuses unusable schema %#', (schema, message) => expect(problemOf(schema)).toMatch(message));

  test.each([
    ['{"properties":{"__proto__":{"type":"string"}}}', '{"__proto__":"a"}', '{"__proto__":1}'],
    ['{"required":["constructor"]}', '{"constructor":1}', '{}'],
    ['{"const":{"constructor":{}}}', '{"constructor":{}}', '{"valueOf":1}'],
    ['{"anyOf":[{"properties":{"a":true}}],"unevaluatedProperties":false}', '{"a":1}', '{"constructor":1}'],
    ['{"if":{"properties":{"a":{"const":1}}},"unevaluatedProperties":false}', '{"a":1}', '{"a":2}'],
    ['{"prefixItems":[true],"contains":{"const":2},"unevaluatedItems":false}', '[1,2,2]', '[1,2,3]'],
    ['{"contains":{"const":1},"minContains":2,"maxContains":2}', '[1,0,1]', '[1,1,1]'],
    ['{"$defs":{"a/b":{"$anchor":"n","type":"null"}},"items":{"$ref":"#n"}}', '[null]', '[1]'],
    ['{"$id":"urn:x","$defs":{"a/b c":{"type":"null"}},"$ref":"urn:x#/$defs/a~1b%20c"}', 'null', '1'],
    ['{"$dynamicAnchor":"n","type":"array","items":{"$dynamicRef":"#n"}}', '[[]]', '[[1]]'],
    ['{"multipleOf":0.01}', '0.07', '0.075'],
    ['{"maxLength":1,"format":"email","nullable":1}', '"😀"', '"a\\u0000"'],
    ['{"pattern":"^\\\\u00e9+$"}', '"éé"', '"é\\n"'],
    [
      String.raw`{"pattern":"^[\\uD83D\\uDE00-\\ud83d\\ude4f]\\\\k$"}`,
      String.raw`"😁\\k"`,
      String.raw`"🚀\\k"`,
    ],
    ['{"required":["a"],"properties":{"a":{"default":1}}}', '{"a":2}', '{}'],
  ])('%s accepts %s and refuses %s', (schema, good, bad) => {
    expect(problemOf(json(schema), json(good))).toBeUndefined();
    expect(problemOf(json(schema), json(bad))).toMatch(/does not fit/);
  });

  test('agree with Ajv on ordinary schemas and values', () => {
    const name = fc.constantFrom('a', 'b', 'ab');
    const names = fc.uniqueArray(name);
    const { value, schema } = fc.letrec<{ value: unknown; schema: unknown }>((tie) => {
      const some = fc.array(tie('schema'), { minLength: 1, maxLength: 2 });
      const byName = fc.dictionary(name, tie('schema'), { maxKeys: 2, noNullPrototype: true });
      const each = (keywords: string, argument: fc.Arbitrary<unknown>) =>
        fc.tuple(fc.constantFrom(...keywords.split(' ')), argument);
      const assertion = fc.oneof(
        each('type', fc.constantFrom('integer', 'string', 'array', 'object', ['null', 'number'])),
        each('minimum maximum exclusiveMinimum exclusiveMaximum multipleOf', fc.constantFrom(1, 2, 0.5)),
        each('minLength maxLength minItems maxItems minProperties maxProperties', fc.nat(2)),
        each('const', tie('value')),
        each('required', names),
        each('dependentRequired', fc.record({ a: names })),
        each('uniqueItems', fc.boolean()),
        each('pattern', fc.constantFrom('^a', 'b$')),
      );
      const applicator = fc.oneof(
        each('not if then else items additionalProperties propertyNames', tie('schema')),
        each('allOf anyOf oneOf prefixItems', some),
        each('properties patternProperties dependentSchemas', byName),
      );
      const object = (entry: fc.Arbitrary<[string, unknown]>) =>
        fc.array(entry, { minLength: 1, maxLength: 3 }).map((entries) => Object.fromEntries(entries));
      return {
        value: fc.oneof(
          { maxDepth: 2 },
          fc.constantFrom(null, true, 0, 1, 1.5, 2, '', 'a', 'ab'),
          fc.array(tie('value'), { maxLength: 3 }),
          fc.dictionary(name, tie('value'), { noNullPrototype: true }),
        ),
        schema: fc.oneof(
          { maxDepth: 3 },
          object(assertion),
          fc.boolean(),
          object(applicator),
          object(applicator),
        ),
      };
    });
    const ajv = new Ajv2020({ strict: false, allErrors: true });
    fc.assert(
      fc.property(schema, fc.array(value, { minLength: 10, maxLength: 10 }), (generated, values) => {
        const validate = ajv.compile(generated as boolean | object);
        for (const each of values)
          expect(problemOf(generated as Json, each as Json) === undefined).toBe(validate(each));
      }),
      { ...SEEDED, numRuns: 500 },
    );
  });
});

describe('the cost of a schema', () => {
  test('references that fan out run out of steps', () => {
    const level = (n: number) => ({ allOf: [{ $ref: `#/$defs/${n + 1}` }, { $ref: `#/$defs/${n + 1}` }] });
    const $defs = { ...Object.fromEntries(Array.from({ length: 60 }, (_, n) => [n, level(n)])), 60: true };
    expect(problemOf({ $defs, $ref: '#/$defs/0' }, 1)).toMatch(/too many steps/);
    expect(problemOf({ allOf: [{ items: { $ref: '#' } }, { items: { $ref: '#' } }] }, nested(60))).toMatch(
      /too many steps/,
    );
  });

  test.each<Json>([{ $ref: '#' }, { not: { allOf: [{ $ref: '#' }] } }])(
    '%j stops at the nesting limit',
    (schema) => {
      expect(problemOf(schema, 1)).toMatch(/nests more than 512 subschemas/);
    },
  );

  test('many keywords over one large value run out of steps', () => {
    expect(problemOf({ allOf: Array(3000).fill({ minLength: 1 }) }, 'x'.repeat(100_000))).toMatch(
      /too many steps/,
    );
    expect(problemOf({ pattern: '[ab]{1000}c' }, 'a'.repeat(100_000))).toMatch(/too many steps/);
  });

  test('large, deep and wide cases that are linear fit', () => {
    const items = Array.from({ length: 35_000 }, (_, n) => ({ n }));
    expect(problemOf({ uniqueItems: true }, items)).toBeUndefined();
    expect(problemOf({ uniqueItems: true }, [...items, { n: 0 }])).toMatch(/equal items/);
    expect(problemOf({ pattern: '^(a+)+$' }, `${'a'.repeat(100_000)}!`)).toMatch(/does not match/);
    const tree = { anyOf: [{ type: 'number' }, { type: 'array', items: { $ref: '#' } }] } as Json;
    expect(problemOf(tree, nested(LIMITS.valueDepth))).toBeUndefined();
    const properties = Object.fromEntries(
      Array.from({ length: 2500 }, (_, n) => [`p${n}`, { type: 'null' }]),
    );
    expect(problemOf({ properties }, { p2499: null })).toBeUndefined();
  });

  test('compiling patterns is paid for, cached or not', () => {
    const schemas = Array.from({ length: 5 }, (_, n) => ({
      component: `c${n}`,
      schema: { pattern: 'a{1000}'.repeat(45) },
    }));
    const next = applyChanges(EMPTY_STATE, [], schemas, NONCE);
    expect(() => checkConformance(next, [], schemas.slice(1))).not.toThrow();
    expect(() => checkConformance(next, [], schemas)).toThrow(/too many steps/);
  });
});
