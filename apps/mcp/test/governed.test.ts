import { ResourceUpdatedNotificationSchema } from '@modelcontextprotocol/sdk/types.js';
import { describe, expect, it, vi } from 'vitest';
import { committed } from '../../../test/support/assertions.js';
import { deployed } from '../../../test/support/deployment.js';
import { entity, GRAPH_URI, inProcess } from './support.js';

const deployment = deployed(() => ({ front: 'embedded' }));

async function served(when?: string, decision: 'Reject' | 'Quarantine' = 'Quarantine') {
  const { branch, granted } = await deployment.branch();
  if (when) committed(await branch.setPolicy({ rules: [{ name: 'the rule', when, decision }] }));
  const mcp = await inProcess(await granted('mcp', 'memory'));
  const observe = (entityName: string, ...contents: string[]) =>
    mcp.call('add_observations', { observations: [{ entityName, contents }] });
  return { ...mcp, observe, branch, granted };
}
const SECRET = "changes.exists(c, c.op == 'put' && has(c.after.text) && c.after.text.contains('password'))";

describe('a governed graph', () => {
  it('tells the model of a refusal, and keeps nothing of the call', async () => {
    const { create, names } = await served(SECRET, 'Reject');
    const result = await create(entity('a'), entity('b', 'my password is 1'));
    expect(result.isError).toBe(true);
    expect(result.content[0]?.text).toMatch(/^Not saved: this change was refused \(PolicyReject\).*the rule/);
    expect(await names()).toEqual([]);
  });

  it("neither reads nor writes over a later release's record", async () => {
    const { create, call, names, branch } = await served();
    committed(await branch.put('memory/notes/a', { format: 2 }));
    expect(await names()).toEqual([]);
    committed(await branch.put('memory/entities/a', { format: 2 }));
    for (const result of [await call('read_graph', {}), await create(entity('a'))])
      expect(result).toMatchObject({
        isError: true,
        content: [{ text: expect.stringContaining('format 2') }],
      });
    committed(await branch.delete('memory/entities/a'));
    expect(await names()).toEqual([]);
  });

  it('tells the model of held writes, which appear once approved, in any order', async () => {
    const { create, observe, graph, branch } = await served(SECRET);
    await create(entity('a'));
    const results = [await observe('a', 'password 1'), await observe('a', 'password 2')];
    await observe('a', 'plain');
    const held = await branch.quarantine.list();
    for (const [index, { isError, content }] of results.entries()) {
      expect(isError).toBe(true);
      expect(content[0]?.text).toContain(`Not saved: this change is held for review as ${held[index]?.id}`);
    }
    expect((await graph()).entities).toEqual([entity('a', 'plain')]);
    for (const { id } of held.reverse()) committed(await branch.quarantine.approve(id));
    expect((await graph()).entities[0].observations.sort()).toEqual(['password 1', 'password 2', 'plain']);
  });

  it("lets one source's facts be undone while another's on the same entity stay", async () => {
    const { create, observe, graph, branch, granted } = await served();
    await create(entity('a'));
    const { seq } = await branch.head();
    const scraper = await inProcess(await granted('scraper', 'memory'));
    for (let n = 0; n < 10; n++) {
      await scraper.call('add_observations', {
        observations: [{ entityName: 'a', contents: [`false ${n}`] }],
      });
    }
    await observe('a', 'true');
    await branch.undo({ author: 'scraper', since: seq });
    expect((await graph()).entities).toEqual([entity('a', 'true')]);
  });

  it('refuses half of a character and an oversized fact, by name', async () => {
    const { create, names } = await served();
    const half = await create(entity('a', 'ok', 'cut \ud83d'));
    expect(half).toMatchObject({ isError: true });
    expect(half.content[0]?.text).toMatch(/half of a character.*observations/s);
    const huge = await create(entity('a'), entity('b', 'x'.repeat(600_000)));
    expect(huge.content[0]?.text).toMatch(/^Not saved: one name or observation is over/);
    expect(await names()).toEqual([]);
  });

  it('takes a call larger than one proposal, and says so if only a part was saved', async () => {
    const many = Array.from({ length: 30 }, (_, n) => entity(`e${n}`, `${n} `.repeat(15_000)));
    const free = await served();
    expect((await free.create(...many)).structuredContent.entities).toEqual(many);
    expect((await free.graph()).entities).toEqual(many);
    const ruled = await served(SECRET, 'Reject');
    const result = await ruled.create(...many, entity('last', 'password'));
    expect(result.isError).toBe(true);
    expect(result.content[0]?.text).toMatch(/^Partly saved.*was refused/);
    expect(await ruled.names()).not.toContain('last');
  });

  it('proposes nothing for a call that changes nothing, and passes over records that are not its own', async () => {
    const { create, call, graph, branch } = await served();
    await create(entity('a', 'x'));
    for (const value of [null, 'text', { name: 'a', entityType: 'impostor' }])
      await branch.put('memory/entities/b', value);
    const head = await branch.head();
    await create(entity('a', 'y'));
    await call('delete_entities', { entityNames: ['nobody'] });
    expect(await branch.head()).toEqual(head);
    expect(await graph()).toEqual({ entities: [entity('a', 'x')], relations: [] });
  });

  it('shows what its key may read now, when its grants change while it runs', async () => {
    const { create, call, branch, granted } = await served();
    const link = { from: 'a', to: 'a', relationType: 'knows' };
    await create(entity('a'));
    await call('create_relations', { relations: [link] });
    const reader = await inProcess(await granted('reader', 'memory/entities'));
    expect(await reader.graph()).toEqual({ entities: [entity('a')], relations: [] });

    await granted('reader', 'memory');
    expect(await reader.graph()).toEqual({ entities: [entity('a')], relations: [link] });

    committed(await branch.withdraw('reader'));
    await granted('reader', 'memory/relations');
    expect(await reader.graph()).toEqual({ entities: [], relations: [link] });
  });

  it('stores the documented layout', async () => {
    const { create, call, branch } = await served();
    await create(entity('a/b', 'abc'));
    await call('create_relations', { relations: [{ from: 'a/b', to: '', relationType: 'knows' }] });
    const order = expect.any(Array);
    expect(await branch.getAll()).toEqual({
      'memory/entities/a%2Fb': { name: 'a/b', entityType: 'thing', order },
      'memory/entities/a%2Fb/ba7816bf8f01cfea414140de5dae2223': { entityName: 'a/b', text: 'abc', order },
      'memory/relations/a%2Fb/knows/~': { from: 'a/b', to: '', relationType: 'knows', order },
    });
  });
});

describe('history', () => {
  it('lists commits and compares versions', async () => {
    const { create, observe, call } = await served();
    await create(entity('a', 'old'));
    await create(entity('a2'));
    await observe('a', 'new');
    await call('delete_observations', { deletions: [{ entityName: 'a', observations: ['old'] }] });
    const { commits } = (await call('read_history', { entityName: 'a' })).structuredContent;
    const notes = commits.map(({ note }: { note: string }) => note);
    expect(notes).toEqual(['delete_observations', 'add_observations', 'create_entities']);
    expect((await call('read_history', { entity: 'a' })).isError).toBe(true);
    const earlier = await call('read_history', { before: commits[1].version, limit: 1 });
    expect(earlier.structuredContent.commits).toMatchObject([{ paths: ['memory/entities/a2'] }]);
    expect((await call('diff_graph', { from: commits[2].version })).structuredContent).toEqual({
      from: commits[2].version,
      to: commits[0].version,
      added: {
        entities: [{ name: 'a2', entityType: 'thing' }],
        observations: [{ entityName: 'a', text: 'new' }],
        relations: [],
      },
      removed: { entities: [], observations: [{ entityName: 'a', text: 'old' }], relations: [] },
    });
    expect(await call('diff_graph', { from: 999 })).toMatchObject({ isError: true });
  });
});

describe('the graph as a resource', () => {
  it("notifies a subscriber of its own writes and of others'", async () => {
    const { client, create, granted } = await served();
    const other = await inProcess(await granted('other', 'memory'));
    const heard: string[] = [];
    client.setNotificationHandler(
      ResourceUpdatedNotificationSchema,
      ({ params }) => void heard.push(params.uri),
    );
    await create(entity('unheard'));
    await client.subscribeResource({ uri: GRAPH_URI });
    await create(entity('own'));
    expect(heard).toEqual([GRAPH_URI]);
    await other.create(entity('foreign'));
    await vi.waitFor(() => expect(heard).toEqual([GRAPH_URI, GRAPH_URI]), { timeout: 60_000 });
    await client.unsubscribeResource({ uri: GRAPH_URI });
    await create(entity('unheard again'));
    expect(heard).toHaveLength(2);
  });
});
