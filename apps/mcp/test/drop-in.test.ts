import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { scratch } from '../../../test/support/scratch.js';
import { ckMcp, entity, GRAPH_URI, reference } from './support.js';

const NAMES = [
  'Ada',
  'ada',
  'a/b',
  'a%2Fb',
  'a',
  '',
  '~',
  '__proto__',
  'x\u0000y',
  '東京 🗼',
  'long'.repeat(400),
];
const name = fc.constantFrom(...NAMES);
const fact = fc.constantFrom(
  'likes tea',
  'Likes TEA',
  '',
  'line\nbreak',
  '<b>\u001b[0m',
  'İstanbul',
  "'; --",
  'a',
);
// Repeats inside one list are the one deliberate difference, tested below.
const some = <T>(item: fc.Arbitrary<T>, selector: (item: T) => unknown = (each) => JSON.stringify(each)) =>
  fc.uniqueArray(item, { maxLength: 4, selector });
const record = <T>(shape: { [K in keyof T]: fc.Arbitrary<T[K]> }) =>
  fc.record(shape, { noNullPrototype: true });
const relations = some(record({ from: name, to: name, relationType: fc.constantFrom('knows', 'a/b', '') }));
const entities = some(record({ name, entityType: fact, observations: some(fact) }), (each) => each.name);

const tool = (named: string, args: fc.Arbitrary<object>) => fc.tuple(fc.constant(named), args);
const toolCall = fc.oneof(
  { weight: 3, arbitrary: tool('create_entities', record({ entities })) },
  { weight: 3, arbitrary: tool('create_relations', record({ relations })) },
  {
    weight: 3,
    arbitrary: tool(
      'add_observations',
      record({
        observations: fc.array(record({ entityName: name, contents: some(fact) }), { maxLength: 3 }),
      }),
    ),
  },
  tool('delete_entities', record({ entityNames: fc.array(name, { maxLength: 3 }) })),
  tool(
    'delete_observations',
    record({ deletions: some(record({ entityName: name, observations: some(fact) })) }),
  ),
  tool('delete_relations', record({ relations })),
  tool('read_graph', fc.constant({})),
  tool('search_nodes', record({ query: fc.oneof(name, fact, fc.constantFrom('TEA', 'i̇', '%', '.*')) })),
  tool('open_nodes', record({ names: fc.array(name, { maxLength: 4 }) })),
);

/** A schema without its wording. */
const shapeOf = (schema: unknown) =>
  JSON.parse(JSON.stringify(schema, (key, value) => (key === 'description' ? undefined : value)));

describe('ck mcp beside the reference server', () => {
  let ours: Awaited<ReturnType<typeof ckMcp>>;
  let theirs: typeof ours;
  beforeAll(async () => {
    [ours, theirs] = await Promise.all([ckMcp(scratch(), 'ada/main'), reference()]);
  });

  it('offers the same nine tools and resource, and two more tools', async () => {
    const contract = ({ name, inputSchema, outputSchema, annotations }: (typeof ours.tools)[number]) =>
      shapeOf({ name, inputSchema, outputSchema, annotations });
    expect(theirs.tools).toHaveLength(9);
    expect(ours.tools.slice(0, 9).map(contract)).toEqual(theirs.tools.map(contract));
    expect(ours.tools.slice(9).map((each) => each.name)).toEqual(['read_history', 'diff_graph']);
    const resources = async ({ client }: typeof ours) =>
      (await client.listResources()).resources.map(({ uri, name, mimeType }) => ({ uri, name, mimeType }));
    expect(await resources(ours)).toEqual(await resources(theirs));
    expect(ours.client.getServerCapabilities()).toEqual(theirs.client.getServerCapabilities());
  });

  it('gives the same answers to random sequences of calls', async () => {
    const sequences = fc.array(toolCall, { minLength: 30, maxLength: 30 });
    const agree = fc.asyncProperty(sequences, async (calls) => {
      for (const [named, args] of [['delete_entities', { entityNames: NAMES }] as const, ...calls]) {
        const [got, wanted] = await Promise.all([ours.call(named, args), theirs.call(named, args)]);
        expect(got).toEqual(wanted);
      }
      expect(await ours.client.readResource({ uri: GRAPH_URI })).toEqual(
        await theirs.client.readResource({ uri: GRAPH_URI }),
      );
    });
    await fc.assert(agree, { numRuns: 25 });
  });

  it('keeps once what one call repeats, where the reference keeps it twice', async () => {
    const twice = [entity('Twin', 'a', 'a'), { ...entity('Twin', 'b'), entityType: 'other' }];
    expect((await theirs.create(...twice)).structuredContent.entities).toEqual(twice);
    expect((await ours.create(...twice)).structuredContent.entities).toEqual([entity('Twin', 'a', 'b')]);
    const link = { from: 'Twin', to: 'Twin', relationType: 'is' };
    await ours.call('create_relations', { relations: [link, link] });
    expect((await ours.call('open_nodes', { names: ['Twin'] })).structuredContent).toEqual({
      entities: [entity('Twin', 'a', 'b')],
      relations: [link],
    });
  });
});
