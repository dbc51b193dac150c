import { describe, expect, it } from 'vitest';
import { LIMITS, toUtf8, type Json } from '#protocol';
import { DEFAULT_PROFILE, Meter, STANDARD_CONTEXTS, standardDocument } from '../src/index.js';
import { COUNTER_BOUNDS, type Counter, type Counters } from '../src/meter.js';
import { clique, CONTEXT, contextObject, pinning, rawProposal, runStages, SUBJECT } from './support.js';

const contextBytes = STANDARD_CONTEXTS[0]!.bytes.length;
// "@context"; "@version" and its number; and for each of 17 terms, three members and two strings.
const CONTEXT_ITEMS = 1 + 2 + 17 * 5;

describe('two blank nodes that point to each other', () => {
  const raw = rawProposal({
    '@context': CONTEXT,
    '@id': '_:a',
    'urn:p': { '@id': '_:b', 'urn:p': { '@id': '_:a' } },
  });
  // RDFC starts once from each node. From a, it meets b twice (as object and as subject). The first meeting
  // recurses into b, which meets a twice. So each start makes 2 calls and tries 4 permutations.
  const expected: Counters = {
    inputOctets: raw.length + contextBytes,
    decodeDepth: 4,
    decodedItems: 8 + 5 + CONTEXT_ITEMS, // members and strings
    contextUrls: 1,
    contextDepth: 2,
    expandedTerms: 3 + 2, // nodes and properties
    expansionDepth: 3,
    quads: 2,
    blankNodes: 2,
    nDegreeCalls: 2 * 2,
    permutationBranches: 2 * 4,
    issuerEntries: 2 * (2 + (1 + 2 + 2 + 2)) + 2, // insertions and clones, then the canonical labels
    pathUnits: 2 * (4 + 5 + 1), // positions, identifiers and a digest
    intermediateUnits: 101 + 5 + 2 + 8 + 20 + 20,
  };
  const stages: Partial<Record<Counter, string>> = {
    inputOctets: 'RawScreen',
    decodeDepth: 'Decode',
    decodedItems: 'Decode',
  };

  describe.each(Object.keys(COUNTER_BOUNDS) as Counter[])('%s', (counter) => {
    const bounded = (bound: number) =>
      runStages(raw, { ...DEFAULT_PROFILE, [COUNTER_BOUNDS[counter]]: bound });

    it('gets through RDFC at its bound, to be refused only for its shape', async () => {
      const run = await bounded(expected[counter]);
      expect(run).toMatchObject({ kind: 'failure', counters: expected });
      expect(run.message).toContain('The only subject');
    });

    it('stops before the event that is one past its bound', async () => {
      const run = await bounded(expected[counter] - 1);
      expect(run).toMatchObject({ kind: 'limit', stage: stages[counter] ?? 'Canonicalize' });
      expect(run.message).toContain(counter);
      expect(run.counters[counter]).toBe(expected[counter] - 1);
    });
  });
});

describe('what counts', () => {
  const withContext = (context: Json) => rawProposal({ '@context': context, '@id': SUBJECT, note: 'x' });

  it('counts a standard proposal', async () => {
    const raw = rawProposal(standardDocument({ id: 7, operations: [1, { a: null }] }));
    expect((await runStages(raw)).counters).toEqual({
      ...new Meter(DEFAULT_PROFILE).counters,
      inputOctets: raw.length + contextBytes,
      decodeDepth: 4,
      decodedItems: 7 + 2 + 6 + CONTEXT_ITEMS, // members, elements and scalars
      contextUrls: 1,
      contextDepth: 2,
      expandedTerms: 1 + 2 + 2,
      expansionDepth: 1,
      quads: 2,
      intermediateUnits: 103 + 5 + 2,
    });
  });

  it('charges a context that is supplied twice again, and one that is named twice only as an attempt', async () => {
    const raw = withContext([CONTEXT, CONTEXT]);
    const once = await runStages(raw);
    const twice = await runStages(raw, DEFAULT_PROFILE, [...STANDARD_CONTEXTS, ...STANDARD_CONTEXTS]);
    expect(once.counters).toMatchObject({ inputOctets: raw.length + contextBytes, contextUrls: 2 });
    expect(twice.counters.inputOctets - once.counters.inputOctets).toBe(contextBytes);
    expect(twice.counters.decodedItems - once.counters.decodedItems).toBe(CONTEXT_ITEMS);
    expect(await runStages(raw)).toEqual(once);
  });

  it('stops at the same item whether or not the context has been decoded before', async () => {
    const copies = STANDARD_CONTEXTS.map(({ url, bytes }) => ({ url, bytes: Uint8Array.from(bytes) }));
    for (let maxDecodedItems = 0; maxDecodedItems < 105; maxDecodedItems += 1) {
      for (const maxDecodeDepth of [2, 3]) {
        const profile = { ...DEFAULT_PROFILE, maxDecodedItems, maxDecodeDepth };
        const raw = withContext(CONTEXT);
        expect(await runStages(raw, profile)).toEqual(await runStages(raw, profile, copies));
      }
    }
  });

  it('counts a repeated quad before it is merged', async () => {
    const run = await runStages(rawProposal({ '@id': SUBJECT, 'urn:p': [1, 1] }));
    expect(run).toMatchObject({ kind: 'failure', counters: { quads: 2 } });
  });

  it('counts an unlisted URL as an attempt, and tests the bound before looking', async () => {
    const raw = withContext('urn:unlisted');
    expect(await runStages(raw)).toMatchObject({ kind: 'failure', counters: { contextUrls: 1 } });
    expect(await runStages(raw, { ...DEFAULT_PROFILE, maxContextUrls: 0 })).toMatchObject({ kind: 'limit' });
  });

  it('counts imports as attempts and scoped contexts as nested calls', async () => {
    const raw = withContext({ '@import': CONTEXT, t: { '@id': 'urn:t', '@context': CONTEXT } });
    expect((await runStages(raw)).counters).toMatchObject({ contextUrls: 2, contextDepth: 3 });
    expect(await runStages(raw, { ...DEFAULT_PROFILE, maxContextDepth: 2 })).toMatchObject({ kind: 'limit' });
  });

  it('ends a context that includes itself', async () => {
    const contexts = [contextObject('urn:loop', { '@context': 'urn:loop' })];
    const run = await runStages(withContext('urn:loop'), pinning(contexts), contexts);
    expect(run).toMatchObject({ kind: 'limit', counters: { contextDepth: DEFAULT_PROFILE.maxContextDepth } });
  });

  it('charges a clone whole or not at all', () => {
    const meter = new Meter({ ...DEFAULT_PROFILE, maxIssuerEntries: 4 });
    meter.charge('issuerEntries', 2);
    expect(() => meter.charge('issuerEntries', 3)).toThrow('maxIssuerEntries');
    expect(meter.counters).toMatchObject({ issuerEntries: 2, intermediateUnits: 2 });
  });

  it('reports whichever of a limit and a syntax error comes first', async () => {
    const profile = { ...DEFAULT_PROFILE, maxDecodeDepth: 2 };
    expect(await runStages(toUtf8('[[[?'), profile)).toMatchObject({ stage: 'Decode', kind: 'limit' });
    expect(await runStages(toUtf8('[[?['), profile)).toMatchObject({ stage: 'Decode', kind: 'failure' });
  });
});

describe('the default profile', () => {
  function densest(size: number): Uint8Array {
    const build = (zeros: number, padding: string) =>
      rawProposal(standardDocument({ note: padding, operations: new Array(zeros).fill(0) }));
    const zeros = Math.floor((size - build(0, '').length) / 2);
    return build(zeros, 'x'.repeat(size - build(zeros, '').length));
  }

  it('takes the densest proposal of exactly 512 KiB, and not a byte more', async () => {
    const largest = densest(LIMITS.proposalBytes);
    expect(largest.length).toBe(512 * 1024);
    expect((await runStages(largest)).message).toBeUndefined();
    expect(await runStages(densest(LIMITS.proposalBytes + 1))).toMatchObject({
      stage: 'RawScreen',
      kind: 'limit',
    });
  });

  it('takes the deepest value inside a patch step', async () => {
    const value: unknown = JSON.parse('['.repeat(LIMITS.valueDepth) + ']'.repeat(LIMITS.valueDepth));
    const operations = [{ op: 'patch', patch: [{ op: 'add', path: '', value }] }];
    expect((await runStages(rawProposal(standardDocument({ operations })))).result?.fields).toEqual({
      operations,
    });
  });

  const terms = (count: number, definition: Json) =>
    Object.fromEntries(Array.from({ length: count }, (_, index) => [`t${index}`, definition]));

  it.each<[string, Json]>([
    ['a clique', clique(10)],
    ['a long list of equal values', { 'urn:p': { '@list': new Array<Json>(60).fill(1) } }],
    ['a flood of values', { 'urn:p': new Array<Json>(100_000).fill(1) }],
    ['a flood of terms', { '@context': terms(2000, 'urn:t') }],
    ['a flood of scoped contexts', { '@context': terms(200, { '@id': 'urn:t', '@context': {} }) }],
    ['a huge context', { '@context': { t: `urn:${'x'.repeat(40_000)}` } }],
    ['a long subject', { '@id': `urn:${'x'.repeat(300)}`, 'urn:p': 1 }],
    ['a long context URL', { '@context': 'a/'.repeat(200_000) }],
    ['a long prefix', { '@context': { '@vocab': `urn:${'x'.repeat(300)}` } }],
  ])('stops %s', async (_name, document) => {
    expect(await runStages(rawProposal(document))).toMatchObject({ stage: 'Canonicalize', kind: 'limit' });
  });
});
