import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { InMemoryTransport } from '@modelcontextprotocol/sdk/inMemory.js';
import { ContinuitySaver, ContinuityStore } from 'continuity-kernel/langgraph';
import { loadServer } from '#mcp';

/** One call of the MCP server on the fixture's graph. */
export async function callTool(ck, name, args = {}) {
  const [near, far] = InMemoryTransport.createLinkedPair();
  const { startServer } = await loadServer();
  const server = await startServer(ck.branch('mcp/main'), far, { version: '0.0.0', nameOf: (key) => key });
  const client = new Client({ name: 'fixture', version: '0.0.0' });
  await client.connect(near);
  const { structuredContent } = await client.callTool({ name, arguments: args });
  await server.close();
  return structuredContent;
}

/** What users can read from a stored fixture, as JSON. */
export async function answersOf(ck) {
  const branches = [];
  for (const { branch: name } of await ck.branches()) {
    const branch = ck.branch(name);
    const attempts = await branch.attempts();
    const waiting = await branch.quarantine.list();
    branches.push({
      row: await branch.show(),
      records: await branch.list(),
      rules: await branch.rules(),
      schemas: await branch.schemas(),
      log: await branch.log(),
      waiting,
      held: await Promise.all(waiting.map(async ({ id }) => (await branch.quarantine.show(id)).changes)),
      outcomes: await Promise.all(attempts.map(({ id }) => branch.outcome(id))),
    });
  }
  const outbox = (await ck.outbox.list()).map(({ id, connector, state, attempts, error }) => ({
    id,
    connector,
    state,
    attempts,
    error,
  }));
  const threads = [];
  for await (const tuple of new ContinuitySaver(ck, { subject: 'graph' }).list({})) threads.push(tuple);
  const store = new ContinuityStore(ck, { subject: 'graph' });
  const [items, namespaces] = [await store.search(['people']), await store.listNamespaces()];
  const graph = await callTool(ck, 'read_graph');
  return JSON.parse(JSON.stringify({ branches, outbox, threads, items, namespaces, graph }));
}
