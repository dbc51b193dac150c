import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { canonicalJson, resourceProfileSchema, type ResourceProfile } from '#protocol';
import { canonicalizeGeneral } from '../src/general/proposal.js';
import {
  canonicalizeProposal,
  decodeProposal,
  DEFAULT_PROFILE,
  Meter,
  STANDARD_CONTEXTS,
  encodeStandard,
  standardDocument,
  standardNQuads,
} from '../src/index.js';
import { STANDARD_FIELDS } from '../src/standard.js';
import { jsonValues } from './arbitraries.js';
import { FIELD, rawProposal, RDF_JSON, stock, SUBJECT } from './support.js';

const fieldSets = fc.dictionary(fc.constantFrom(...STANDARD_FIELDS), jsonValues, { minKeys: 1 });

async function run(
  path: typeof canonicalizeProposal,
  fields: Record<string, unknown>,
  profile: ResourceProfile,
) {
  const meter = new Meter(profile);
  try {
    const decoded = decodeProposal(rawProposal(standardDocument(fields)), STANDARD_CONTEXTS, meter);
    const { nquads, fields: read } = await path(decoded, meter);
    // As text, so that the order of keys is compared too.
    return { nquads, fields: JSON.stringify(read), counters: meter.counters };
  } catch (error) {
    return { error: String(error), counters: meter.counters };
  }
}

describe('the fast path', () => {
  it('gives the bytes, fields and counters of the general path', async () => {
    const property = fc.asyncProperty(fieldSets, async (fields) => {
      const fast = await run(canonicalizeProposal, fields, DEFAULT_PROFILE);
      expect(fast).toEqual(await run(canonicalizeGeneral, fields, DEFAULT_PROFILE));
      expect(fast.nquads).toBe(standardNQuads(fields));
      expect(encodeStandard(fields).document).toBe(canonicalJson(standardDocument(fields)));
    });
    await fc.assert(property, { seed: 19, numRuns: 1000 });
  });

  it('stops where the general path stops', async () => {
    const bounds = fc.record(
      {
        maxContextUrls: fc.nat(1),
        maxContextDepth: fc.nat(2),
        maxExpansionDepth: fc.nat(1),
        maxExpandedTerms: fc.nat(20),
        maxQuads: fc.nat(8),
        maxIntermediateUnits: fc.integer({ min: 95, max: 200 }),
      },
      { requiredKeys: [] },
    );
    const property = fc.asyncProperty(fieldSets, bounds, async (fields, tight) => {
      const profile = { ...DEFAULT_PROFILE, ...tight };
      expect(await run(canonicalizeProposal, fields, profile)).toEqual(
        await run(canonicalizeGeneral, fields, profile),
      );
    });
    await fc.assert(property, { seed: 20, numRuns: 1000 });
  });

  it('agrees with the stock libraries, apart from the __proto__ members and two escapes that they lose', async () => {
    const context = JSON.parse(new TextDecoder().decode(STANDARD_CONTEXTS[0]!.bytes)) as object;
    const property = fc.asyncProperty(fieldSets, async (fields) => {
      fc.pre(!JSON.stringify(fields).includes('__proto__'));
      const document = { ...standardDocument(fields), ...context };
      const theirs: string = await stock.jsonld().canonize(document, { safe: true });
      expect(theirs.replaceAll('\ufffe', '\\uFFFE').replaceAll('\uffff', '\\uFFFF')).toBe(
        standardNQuads(fields),
      );
    });
    await fc.assert(property, { seed: 21, numRuns: 300 });
  });

  it('answers without a promise, and with only what the digest covers', () => {
    const meter = new Meter(DEFAULT_PROFILE);
    const text = JSON.stringify(standardDocument({ note: 'X' })).replace('"X"', '{"b":-0,"a":1.0}');
    const answer = canonicalizeProposal(decodeProposal(rawProposal(text), STANDARD_CONTEXTS, meter), meter);
    if (answer instanceof Promise) expect.unreachable();
    expect(Object.entries(answer.fields.note as object)).toEqual([
      ['a', 1],
      ['b', 0],
    ]);
  });
});

describe('the standard shape', () => {
  it('is written as documented', () => {
    expect(standardNQuads({ note: 'a"\n\x7f\ufffd\ufffe\uffff\u2028é', link: undefined, epoch: 1 })).toBe(
      `<${SUBJECT}> <${FIELD}epoch> "1"^^<${RDF_JSON}> .\n` +
        `<${SUBJECT}> <${FIELD}note> "\\"a\\\\\\"\\\\n\\u007F\ufffd\\uFFFE\\uFFFF\u2028é\\""^^<${RDF_JSON}> .\n`,
    );
  });

  it('refuses a field that no signature would cover', () => {
    expect(() => standardNQuads({ notes: 'x' })).toThrow('no field "notes"');
    expect(() => standardDocument({ '@id': 'x' })).toThrow('no field "@id"');
  });

  it('keeps the context that stored profiles pin', () => {
    expect(resourceProfileSchema.parse(DEFAULT_PROFILE).contextDigests).toMatchInlineSnapshot(`
      [
        {
          "digest": "55a7d152194d597d918290437b9f515ad10734ccc124c83a9b19cd7d45008760",
          "url": "urn:continuity-kernel:context:1",
        },
      ]
    `);
  });
});
