import { MessagesAnnotation, START, StateGraph } from '@langchain/langgraph';
import { describe, expect, it } from 'vitest';
import { ContinuitySaver, ContinuityStore } from '#langgraph';
import { verifyReceipt } from '#verify';
import { entity, inProcess } from '../../apps/mcp/test/support.js';
import { committed } from '../support/assertions.js';
import { user } from '../support/cli.js';
import type { Deployment } from '../support/deployment.js';
import { scratch } from '../support/scratch.js';

/** What has suites of its own on SQLite, once on another store. */
export function beyondSqlite(ck: Deployment) {
  describe('adapters and audits', () => {
    it("resumes a LangGraph thread, and finds its store's items, after a restart", async () => {
      const config = { configurable: { thread_id: 'chat' } };
      async function turn(said: string) {
        const store = new ContinuityStore(ck.admin, { subject: 'graph' });
        const graph = new StateGraph(MessagesAnnotation)
          .addNode('note', async ({ messages }, given) => {
            await given.store!.put(['notes'], String(messages.length), { said });
            return { messages: [{ role: 'assistant', content: 'noted' }] };
          })
          .addEdge(START, 'note')
          .compile({ checkpointer: new ContinuitySaver(ck.admin, { subject: 'graph' }), store });
        const { messages } = await graph.invoke({ messages: [{ role: 'user', content: said }] }, config);
        return { store, contents: messages.map(({ content }) => content) };
      }
      await turn('tram x\0y');
      await ck.restart();
      const { store, contents } = await turn('ferry');
      expect(contents).toEqual(['tram x\0y', 'noted', 'ferry', 'noted']);
      expect(await store.search(['notes'])).toHaveLength(2);
      expect(await store.search(['notes'], { query: 'tram' })).toMatchObject([
        { value: { said: 'tram x\0y' } },
      ]);
    });

    it('keeps and searches an MCP graph', async () => {
      const { granted, branch } = await ck.branch();
      const entities = [entity('__proto__', 'x\0y'), entity('Zoë', 'rides the tram')];
      await (await inProcess(await granted('mcp', 'memory'))).create(...entities);
      const { graph, call } = await inProcess(branch);
      expect((await graph()).entities).toEqual(entities);
      expect((await call('search_nodes', { query: 'tram' })).structuredContent.entities).toEqual([
        entities[1],
      ]);
    });

    it('proves a receipt, verifies an export at every level, and passes fsck', async () => {
      const { name, branch, as } = await ck.branch();
      const outcome = committed(await branch.put('m/a', 'x\0y'));
      expect((await branch.patch('m/absent', [])).disposition).toBe('Reject');
      await as('heir');
      expect((await branch.handoff.run('heir')).done).toBe(true);
      const proof = await branch.audit.inclusion(outcome.id);
      expect(verifyReceipt(outcome, ck.folder.trust(), proof).levels.inclusion).toBe(true);

      const { ok } = user(ck.folder.path);
      const out = `${scratch()}/export.ndjson`;
      await ok('export', name, '--out', out);
      expect(await ok('verify', out)).toMatchObject({
        head: await branch.head(),
        levels: { structural: true, attested: true, replay: true, inclusion: true },
      });
      const branches = (await ck.admin.branches()).length;
      expect(await ok('fsck')).toMatchObject({ ok: true, branches, unreplayed: [] });
    });
  });
}
