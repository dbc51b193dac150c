import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { canonicalJson, toUtf8 } from '#protocol';
import { describeWithData } from '../../../test/support/needs.js';
import { decodeContext } from '../src/decode-stage.js';
import { canonicalizeDocument } from '../src/general/document.js';
import { canonicalizeDataset } from '../src/general/rdfc.js';
import { CanonError, decodeJson, Meter } from '../src/index.js';
import { datasetOf, pinning, ROOMY_PROFILE, stock } from './support.js';

interface Case {
  id: string;
  input: string;
  expected: string;
  hashAlgorithm: string;
  base: string;
  expectedError?: string;
  options?: { base?: string; expandContext?: string };
}

const read = <T>(path: string) => JSON.parse(readFileSync(path, 'utf8')) as T;

describeWithData('RFC 8785 vectors', 'vectors/jcs.json', (path) => {
  const cases = read<Case[]>(path);
  it('has all 6 cases', () => expect(cases).toHaveLength(6));
  it.each(cases)('$id', ({ input, expected }) => {
    expect(canonicalJson(decodeJson(toUtf8(input)))).toBe(expected);
  });
});

describeWithData('RDFC-1.0 vectors', 'vectors/rdfc10.json', (path) => {
  const cases = read<Case[]>(path);
  it('has all 64 cases', () => expect(cases).toHaveLength(64));
  it.each(cases)('$id', async ({ input, expected, hashAlgorithm }) => {
    const dataset = datasetOf(input, ROOMY_PROFILE);
    const sha384 = (text: string) => createHash('sha384').update(text).digest('hex');
    expect(await canonicalizeDataset(dataset, hashAlgorithm === 'SHA384' ? sha384 : undefined)).toBe(
      expected,
    );
  });
});

describeWithData('JSON-LD toRdf vectors', 'vectors/jsonld-tordf.json', (path) => {
  const suite = read<{ cases: Case[]; contexts: Record<string, string> }>(path);
  const supplied = Object.entries(suite.contexts).map(([url, text]) => ({ url, bytes: toUtf8(text) }));
  const profile = pinning(supplied, ROOMY_PROFILE);

  async function convert({ input, base, options }: Case, lenient: boolean): Promise<string | CanonError> {
    const meter = new Meter({ ...profile, base: options?.base ?? base });
    const contexts = supplied.map((context) => decodeContext(context, meter));
    try {
      const settings = { lenient, expandContext: options?.expandContext };
      return (await canonicalizeDocument(decodeJson(input), contexts, meter, settings)).nquads;
    } catch (error) {
      if (error instanceof CanonError) return error;
      throw error;
    }
  }

  async function judge(testCase: Case, lenient: boolean): Promise<'passed' | 'refused' | 'wrong'> {
    const answer = await convert(testCase, lenient);
    if (answer instanceof CanonError) {
      return answer.code !== undefined && answer.code === testCase.expectedError ? 'passed' : 'refused';
    }
    if (testCase.expectedError !== undefined) return 'wrong';
    const { NQuads, canonize } = stock.rdfc();
    const expected = await canonize(NQuads.parse(testCase.expected), {
      algorithm: 'RDFC-1.0',
      maxWorkFactor: 3,
    });
    return answer === expected ? 'passed' : 'wrong';
  }

  async function tally(lenient: boolean) {
    const ids = { passed: [] as string[], refused: [] as string[], wrong: [] as string[] };
    for (const testCase of suite.cases) ids[await judge(testCase, lenient)].push(testCase.id);
    return ids;
  }

  it('passes all but scoped contexts on @nest, which it refuses', async () => {
    const { passed, refused, wrong } = await tally(true);
    expect({ passed: passed.length, refused, wrong }).toEqual({
      passed: 426,
      refused: ['tc037', 'tc038'],
      wrong: [],
    });
  });

  it('gives no wrong quads when nothing may be dropped either', async () => {
    const { passed, refused, wrong } = await tally(false);
    expect({ passed: passed.length, refused: refused.length, wrong }).toEqual({
      passed: 302,
      refused: 126,
      wrong: [],
    });
  });
});
