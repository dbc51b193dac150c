import { InMemoryStore, type BaseStore, type Operation } from '@langchain/langgraph-checkpoint';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ContinuityStore, NotSavedError } from '#langgraph';
import { committed, failure } from '../../../test/support/assertions.js';
import { deployed } from '../../../test/support/deployment.js';
import { describeWithData } from '../../../test/support/needs.js';
import { embedded, readTurns } from './support.js';

const { ck, data } = await embedded();
let subjects = 0;
function fresh() {
  const subject = `s${++subjects}`;
  return { subject, store: new ContinuityStore(ck, { subject }), branch: ck.branch([subject, 'store']) };
}
const keysOf = async (found: Promise<{ key: string }[]>) => (await found).map(({ key }) => key);

const label = fc.oneof(
  { weight: 6, arbitrary: fc.constantFrom('t', 'red', 'red2') },
  fc.constantFrom('r_d', 'a/b', 'a%2Fb', '~', ';', '__proto__', 'L'.repeat(500)),
);
const namespace = fc.array(label, { minLength: 1, maxLength: 3 });
const key = fc.constantFrom('k', 'red', '', ':k', 'x\u0000y', '.namespace', 'K'.repeat(2000));
const scalar = fc.constantFrom(0, 1, 2, '1', 'a', true, null);
const fields = <T>(each: fc.Arbitrary<T>) =>
  fc.dictionary(fc.constantFrom('a', 'b'), each, { noNullPrototype: true });
const comparison = fc.dictionary(
  fc.constantFrom('$eq', '$ne', '$gt', '$gte', '$lt', '$lte', '$in', '$nin', 'other'),
  fc.oneof(scalar, fc.array(scalar, { maxLength: 3 })),
  { maxKeys: 2 },
);
const page = { limit: fc.nat(6), offset: fc.nat(2) };
const condition = fc.record({
  matchType: fc.constantFrom('prefix', 'suffix'),
  path: fc.array(fc.oneof(label, fc.constant('*')), { maxLength: 2 }),
});
const operation = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.record({
      namespace,
      key,
      value: fields(fc.oneof(scalar, fc.array(scalar, { maxLength: 1 }))),
    }),
  },
  { weight: 2, arbitrary: fc.record({ namespace, key, value: fc.constant(null) }) },
  fc.record({ namespace, key }),
  fc.record({
    namespacePrefix: fc.array(label, { maxLength: 2 }),
    filter: fields(fc.oneof(scalar, comparison)),
    ...page,
  }),
  fc.record({
    matchConditions: fc.array(condition, { maxLength: 2 }),
    maxDepth: fc.option(fc.integer({ min: 1, max: 3 }), { nil: undefined }),
    ...page,
  }),
) as fc.Arbitrary<Operation>;

/** Without times. The in-memory store answers with live objects, so each batch either reads or writes. */
async function answers(store: BaseStore, operations: Operation[]) {
  const found = await store.batch(operations.filter((each) => !('value' in each)));
  const copy = JSON.stringify(found, (name, value) => (name.endsWith('atedAt') ? typeof value : value));
  return [JSON.parse(copy), await store.batch(structuredClone(operations.filter((each) => 'value' in each)))];
}

it('agrees with the in-memory store on random operations, order included', async () => {
  const everything = [
    { namespacePrefix: [], limit: 1000 },
    { matchConditions: [], limit: 1000, offset: 0 },
  ];
  const batches = fc.array(fc.array(operation, { minLength: 1, maxLength: 5 }), {
    minLength: 25,
    maxLength: 25,
  });
  const agree = fc.asyncProperty(batches, async (all) => {
    const [ours, theirs] = [fresh().store, new InMemoryStore()];
    for (const batch of [...all, everything])
      expect(await answers(ours, batch)).toEqual(await answers(theirs, batch));
  });
  await fc.assert(agree, { numRuns: 25 });
});

describe('items', () => {
  it('stores the documented layout, and keeps the time of creation', async () => {
    const { store, branch } = fresh();
    await store.put(['users', 'a/b'], 'likes', { tea: 1 });
    const { createdAt } = (await store.get(['users', 'a/b'], 'likes'))!;
    await store.put(['users', 'a/b'], 'likes', { tea: 2 }, ['tea']);
    const updatedAt = (await store.get(['users', 'a/b'], 'likes'))?.updatedAt.toISOString();
    const common = { namespace: ['users', 'a/b'], order: [createdAt.getTime(), 0, 0] };
    expect(await branch.getAll()).toEqual({
      'store/users/a%2Fb/:likes': {
        ...common,
        key: 'likes',
        value: { tea: 2 },
        index: ['tea'],
        createdAt: createdAt.toISOString(),
        updatedAt,
      },
    });
    await store.delete(['users', 'a/b'], 'likes');
    expect(await branch.getAll()).toEqual({ 'store/users/a%2Fb/.namespace': common });
  });

  it("neither reads nor writes over a later release's record", async () => {
    const { store, branch } = fresh();
    await store.put(['n'], 'k', { a: 1 });
    committed(await branch.patch('store/n/:k', [{ op: 'add', path: '/format', value: 2 }]));
    const calls = [() => store.get(['n'], 'k'), () => store.search(['n']), () => store.put(['n'], 'k', {})];
    for (const call of calls) await expect(call()).rejects.toThrow(/format 2\. Upgrade/);
  });

  it('keeps NUL and __proto__, and refuses by place what JSON would alter', async () => {
    const { store } = fresh();
    const text = '{"__proto__":{"x":1},"nul":"x\\u0000y"}';
    await store.put(['n'], 'k', JSON.parse(text));
    expect(JSON.stringify((await store.get(['n'], 'k'))?.value)).toBe(text);
    for (const bad of [1n, NaN, new Date(), new Map(), 'cut \ud83d', undefined]) {
      const error = await failure(store.put(['n'], 'bad', { list: [bad] }));
      expect(error).toMatchObject({
        code: 'InvalidInput',
        message: expect.stringContaining('value["list"]["0"]'),
      });
    }
    await expect(store.batch([{ namespace: [':k'], key: 'k', value: {} }])).rejects.toThrow(/colons/);
    expect(await keysOf(store.search([]))).toEqual(['k']);
  });

  it('takes a value and a batch larger than one proposal, and leaves no parts behind', async () => {
    const { store, branch } = fresh();
    const value = { text: `${'😀"'.repeat(300_000)} needle` };
    await store.put(['n'], 'big', value);
    expect((await store.get(['n'], 'big'))?.value.text === value.text).toBe(true);
    expect(await keysOf(store.search(['n'], { filter: { text: value.text } }))).toEqual(['big']);
    await store.put(['n'], 'big', { text: 'small' });
    expect(Object.keys(await branch.getAll())).toEqual(['store/n/:big']);

    const keys = Array.from({ length: 120 }, (_, n) => `k${n}`);
    await store.batch(
      keys.map((each) => ({ namespace: ['many'], key: each, value: { text: 'x'.repeat(8000) } })),
    );
    await store.put(['many', 'below'], 'k', {});
    await store.put(['many', '0'], 'k', {});
    expect(await keysOf(store.search(['many'], { limit: 120 }))).toEqual(keys);
    expect(await store.listNamespaces()).toEqual([['many'], ['many', '0'], ['many', 'below'], ['n']]);
  });

  it('keeps all of 20 writes that two kernels make at once', async () => {
    const { store, subject } = fresh();
    const other = new ContinuityStore((await embedded(data)).ck, { subject });
    await Promise.all(
      Array.from({ length: 20 }, (_, n) => (n % 2 ? store : other).put(['n'], `k${n}`, { n })),
    );
    expect(await store.search(['n'], { limit: 100 })).toHaveLength(20);
  });
});

describe('text search', () => {
  it('ranks by the words of the values, after the filter, and honours index', async () => {
    const { store } = fresh();
    await store.put(['n'], 'one', { text: 'Likes tea', kind: 'a' });
    await store.put(['n'], 'both', { text: 'Likes green TEA', kind: 'b' });
    await store.put(['n'], 'kanji', { text: '緑茶が好き' });
    await store.put(['n'], 'hidden', { text: 'green tea' }, false);
    await store.put(['n'], 'field', { text: 'green tea', tags: [{ name: 'herb' }] }, ['tags[*].name']);
    const find = (query: string, more = {}) => keysOf(store.search(['n'], { query, ...more }));
    expect(await find('which green tea? OR *')).toEqual(['both', 'one']);
    expect(await find('green tea', { offset: 1 })).toEqual(['one']);
    expect(await find('green tea', { filter: { kind: 'a' } })).toEqual(['one']);
    expect([await find('緑茶'), await find('herb'), await find('text')]).toEqual([['kanji'], ['field'], []]);
  });
});

describeWithData('text search in a real conversation', 'data/conversation.jsonl', (path) => {
  it('puts turns about the subject of a question first', async () => {
    const { store } = fresh();
    const turns = readTurns(path);
    await store.batch(turns.map((turn) => ({ namespace: ['turns'], key: turn.path, value: turn.value })));
    const [best] = await store.search(['turns'], { query: 'Who was a banker?' });
    expect(best?.value.text).toMatch(/banker/i);
    expect(best?.score).toBeGreaterThan(0);
  });
});

describe('governed, over HTTP', () => {
  const deployment = deployed(() => ({ front: 'http' }));

  it('confines a key to its namespace, and saves a held put only once it is approved', async () => {
    const { subject, branch, granted } = await deployment.branch();
    await granted('agent', 'store/t/red');
    const when = "changes.exists(c, c.op == 'put' && has(c.after.value) && has(c.after.value.risky))";
    committed(await branch.setPolicy({ rules: [{ name: 'risky', when, decision: 'Quarantine' }] }));
    const store = new ContinuityStore(await deployment.client('agent'), { subject, branch: 'main' });
    await new ContinuityStore(deployment.admin, { subject, branch: 'main' }).put(['t', 'red2'], 'theirs', {});
    expect(await failure(store.get(['t', 'red2'], 'theirs'))).toMatchObject({ code: 'Forbidden' });
    expect(await failure(store.put(['t'], 'red', {}))).toMatchObject({ code: 'Forbidden' });

    const held: NotSavedError[] = [];
    for (const each of ['a', 'b'])
      await store.put(['t', 'red'], each, { risky: true }).catch((error) => held.push(error));
    expect(held).toMatchObject(Array(2).fill({ name: 'NotSavedError', disposition: 'Quarantine' }));
    expect(await store.search([])).toEqual([]);
    for (const { outcome } of held) committed(await branch.quarantine.approve(outcome.id));
    expect(await keysOf(store.search([]))).toEqual(['a', 'b']);
    expect(await store.listNamespaces()).toEqual([['t', 'red']]);
  });
});
