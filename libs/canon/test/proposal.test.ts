import { describe, expect, it } from 'vitest';
import { toUtf8, type Json } from '#protocol';
import { canonicalizeDocument } from '../src/general/document.js';
import { canonicalizeDataset } from '../src/general/rdfc.js';
import { DEFAULT_PROFILE, Meter, STANDARD_CONTEXTS, standardNQuads } from '../src/index.js';
import {
  CONTEXT,
  contextObject,
  datasetOf,
  FIELD,
  pinning,
  rawProposal,
  RDF_JSON,
  runStages,
  SUBJECT,
} from './support.js';

const head = { '@context': CONTEXT, '@id': SUBJECT };
const NOTE = `${FIELD}note`;
const literal = (value: Json) => ({ '@type': '@json', '@value': value });
const spelled = (text: string) => ({ '@id': SUBJECT, [NOTE]: { '@type': RDF_JSON, '@value': text } });

describe('the raw format', () => {
  it.each([
    '[]',
    '{"signature":"s"}',
    '{"signature":1,"transition":{}}',
    '{"signature":"s","transition":null}',
    '{"signature":"s","transition":"urn:elsewhere"}',
    '{"signature":"s","transition":{},"more":1}',
    '{"signature":"s","transition":{},"__proto__":1}',
    '{"signature":"s","signature":"t","transition":{}}',
  ])('refuses %s', async (text) => {
    expect(await runStages(toUtf8(text))).toMatchObject({ stage: 'Decode', kind: 'failure' });
  });

  it('names a supplied context that is not JSON', async () => {
    const run = await runStages(rawProposal(head), DEFAULT_PROFILE, [
      { url: 'urn:c', bytes: Uint8Array.of(0xff) },
    ]);
    expect(run).toMatchObject({ stage: 'Decode', kind: 'failure' });
    expect(run.message).toContain('In the context "urn:c": Invalid UTF-8');
  });
});

describe('other spellings of one proposal', () => {
  const note = JSON.parse('{"__proto__":{"@id":null},"list":[2,1,1,[],{}]}') as Json;
  const fields = { link: null, note };

  it.each<[string, Json]>([
    ['a list of contexts', { ...head, '@context': [CONTEXT], ...fields }],
    ['an import', { ...head, '@context': { '@import': CONTEXT }, ...fields }],
    [
      'aliases',
      {
        '@context': [CONTEXT, { self: '@id', n: { '@id': NOTE, '@type': '@json' } }],
        self: SUBJECT,
        n: note,
        link: null,
      },
    ],
    ['expanded form', [{ '@id': SUBJECT, [NOTE]: [literal(note)], [`${FIELD}link`]: [literal(null)] }]],
    ['a set', { ...head, link: null, [NOTE]: { '@set': [literal(note)] } }],
    ['nesting', { ...head, link: null, '@nest': { note } }],
    [
      'two node objects',
      {
        '@context': CONTEXT,
        '@graph': [
          { '@id': SUBJECT, note },
          { '@id': SUBJECT, link: null },
        ],
      },
    ],
    ['a literal as text', { ...head, ...spelled(JSON.stringify(note)), link: null }],
  ])('%s', async (_name, document) => {
    const { result, message } = await runStages(rawProposal(document));
    expect(message).toBeUndefined();
    expect(result?.nquads).toBe(standardNQuads(fields));
    expect(JSON.stringify(result?.fields)).toBe(JSON.stringify(fields));
  });
});

describe('pairs that stock JSON-LD confuses', () => {
  const pairs = [
    ['[1,2]', '[2,1]'],
    ['[1]', '[1,1]'],
    ['{"a":1}', '{"a":1,"b":null}'],
    ['0.3', '0.30000000000000004'],
    ['1e-7', '2e-7'],
    ['{"a":1}', '{"a":1,"__proto__":{"b":2}}'],
  ];
  const run = (template: string, value: string) =>
    runStages(rawProposal(`{"@id":"${SUBJECT}",${template.replace('VALUE', value)}}`));

  describe.each(pairs)('%s and %s', (left, right) => {
    it.each([`"@context":"${CONTEXT}","note":VALUE`, `"${NOTE}":{"@type":"@json","@value":VALUE}`])(
      'differ in %s',
      async (template) => {
        const [a, b] = [await run(template, left), await run(template, right)];
        expect(a.result?.nquads).toBe(standardNQuads({ note: JSON.parse(left) }));
        expect(b.result?.nquads).toBe(standardNQuads({ note: JSON.parse(right) }));
        expect(a.result?.nquads).not.toBe(b.result?.nquads);
      },
    );

    it('are refused outside a JSON literal', async () => {
      for (const value of [left, right]) expect((await run(`"${NOTE}":VALUE`, value)).kind).toBe('failure');
    });
  });
});

describe('refusals', () => {
  const base = { ...head, id: 1 };
  const proto = JSON.parse('{"__proto__":"urn:p"}') as Record<string, Json>;

  it.each<[string, Json, string]>([
    ['an unmapped term', { ...base, extra: 1 }, 'unmapped term "extra"'],
    ['a __proto__ member', { ...base, ...proto }, 'unmapped term "__proto__"'],
    ['a __proto__ term', { ...base, '@context': [CONTEXT, proto] }, '"__proto__"'],
    ['a term mapped to null', { ...base, '@context': [CONTEXT, { note: null }], note: 1 }, 'unmapped term'],
    ['a made-up keyword', { ...base, '@extra': 1 }, 'unmapped term "@extra"'],
    ['a keyword out of place', { ...base, '@vocab': 'x' }, '"@vocab"'],
    ['a null member', { ...base, [NOTE]: null }, 'drop null'],
    ['a null element', { ...base, [NOTE]: [literal(1), null] }, 'drop null'],
    ['a null language', { ...base, link: null, '@language': null }, 'a null'],
    ['an empty array', { ...base, [NOTE]: [] }, 'drop []'],
    ['an empty @type', { ...base, '@type': [] }, '"/@type"'],
    ['an empty @nest', { ...base, '@nest': {} }, '"/@nest"'],
    ['an empty @reverse', { ...base, '@reverse': {} }, '@reverse'],
    ['an ignored context', { ...base, '@nest': { '@context': {}, note: 1 } }, 'the context at "/@nest"'],
    ['an index on the node', { ...base, '@index': 'x' }, '@index'],
    ['an index on a value', { ...base, [NOTE]: { ...literal(1), '@index': 'x' } }, '@index'],
    ['an index on a set', { ...base, [NOTE]: { '@set': [literal(1)], '@index': 'x' } }, 'beside @set'],
    ['a free-floating value', [base, 'x'], 'free-floating'],
    ['a bare reference', [base, { '@id': 'urn:x' }], 'only @id'],
    ['a name on a wrapper', { '@id': 'urn:x', '@included': [base] }, 'nothing is said'],
    ['a relative identifier', { ...base, '@id': 'transition' }, 'Relative @id'],
    ['a base of its own', { ...base, '@context': [CONTEXT, { '@base': 'urn:x' }] }, '@base'],
    ['a repeated value', { ...base, note: 1, [NOTE]: literal(1) }, 'repeated value'],
    ['two values', { ...base, note: 1, [NOTE]: literal(2) }, 'more than one value'],
    ['no fields', head, 'only @id'],
    ['an empty graph', { '@graph': [] }, 'drop []'],
    ['no subject', { '@context': CONTEXT, id: 1 }, 'only subject'],
    ['a second subject', [base, { ...base, '@id': 'urn:x' }], 'only subject'],
    ['a named graph', { '@id': 'urn:g', '@graph': [base] }, 'named graph'],
    ['a type', { ...base, '@type': 'urn:t' }, 'is not a field'],
    ['an unknown predicate', { ...base, [`${FIELD}__proto__`]: literal(1) }, 'is not a field'],
    ['a malformed IRI', { ...base, 'urn:a#b#c': 1 }, 'well-formed IRI'],
    ['a plain string', { ...base, [NOTE]: 'x' }, 'not a JSON literal'],
    ['a literal that is not canonical', spelled('{"b":1,"a":2}'), 'not canonical'],
    ['a literal with a duplicate key', spelled('{"a":1,"a":1}'), 'Duplicate key'],
    ['a literal with half a character', spelled('"\\ud83d"'), 'lone surrogate'],
    ['a literal that is too deep', spelled('['.repeat(127) + ']'.repeat(127)), 'Nesting'],
    ['invalid JSON-LD', { ...base, '@id': 1 }, 'invalid @id value'],
  ])('%s', async (_name, document, cause) => {
    const run = await runStages(rawProposal(document));
    expect(run).toMatchObject({ stage: 'Canonicalize', kind: 'failure' });
    expect(run.message).toContain(cause);
  });
});

describe('contexts', () => {
  const raw = rawProposal({ ...head, note: 'x' });
  const swapped = [
    contextObject(CONTEXT, { '@context': { note: { '@id': `${FIELD}link`, '@type': '@json' } } }),
  ];

  it.each([
    ['not supplied', DEFAULT_PROFILE, []],
    ['not pinned', pinning([]), STANDARD_CONTEXTS],
    ['supplied with other bytes', DEFAULT_PROFILE, swapped],
  ])('refuses one that is %s', async (_name, profile, contexts) => {
    const run = await runStages(raw, profile, contexts);
    expect(run).toMatchObject({ stage: 'Canonicalize', kind: 'failure' });
    expect(run.message).toContain('never fetched');
  });

  it('follows the pinned bytes, even under the standard URL', async () => {
    expect((await runStages(raw, pinning(swapped), swapped)).result?.fields).toEqual({ link: 'x' });
  });

  it('resolves references against the base, then against the context that holds them', async () => {
    const contexts = [
      contextObject(`${DEFAULT_PROFILE.base}v1/outer`, { '@context': 'inner' }),
      contextObject(`${DEFAULT_PROFILE.base}v1/inner`, { '@context': CONTEXT }),
      ...STANDARD_CONTEXTS,
    ];
    const run = await runStages(
      rawProposal({ ...head, '@context': 'v1/outer', id: 1 }),
      pinning(contexts),
      contexts,
    );
    expect(run).toMatchObject({
      result: { fields: { id: 1 } },
      counters: { contextUrls: 3, contextDepth: 4 },
    });
  });

  it('keeps the counters of concurrent proposals apart', async () => {
    const raws = [CONTEXT, [CONTEXT], [CONTEXT, CONTEXT]].map((context) =>
      rawProposal([{ ...head, '@context': context, id: 1 }]),
    );
    const inTurn = [];
    for (const each of raws) inTurn.push(await runStages(each));
    expect(await Promise.all(raws.map((each) => runStages(each)))).toEqual(inTurn);
  });
});

describe('documents and datasets that are no proposal', () => {
  it('leaves Object.prototype alone when a node is named __proto__', async () => {
    const document = { '@context': { '@base': null }, '@id': '__proto__', 'urn:p': 1 };
    const { nquads } = await canonicalizeDocument(document, [], new Meter(DEFAULT_PROFILE), {
      lenient: true,
    });
    expect(nquads).toBe('');
    expect(Object.keys(Object.prototype)).toEqual([]);
  });

  it('refuses a native number that RDF would round', async () => {
    const rounded = canonicalizeDocument({ 'urn:p': 0.1 + 0.2 }, [], new Meter(DEFAULT_PROFILE));
    await expect(rounded).rejects.toThrow('digits of the number');
  });

  it('relabels a blank node that only looks canonical', async () => {
    const dataset = datasetOf('_:c14n7 <urn:p> "x" .\n', DEFAULT_PROFILE);
    expect(await canonicalizeDataset(dataset)).toBe('_:c14n0 <urn:p> "x" .\n');
  });
});
