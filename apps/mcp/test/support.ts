import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { InMemoryTransport } from '@modelcontextprotocol/sdk/inMemory.js';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import type { Branch } from '#sdk';
import { afterEachFile } from '../../../test/support/cleanup.js';
import { scratch } from '../../../test/support/scratch.js';
import { startServer } from '../src/server.js';

const CK = fileURLToPath(new URL('../../../dist/bin/ck.js', import.meta.url));
const REFERENCE = createRequire(import.meta.url).resolve('@modelcontextprotocol/server-memory/dist/index.js');

export const GRAPH_URI = 'memory://knowledge-graph';

const clients: Client[] = [];
afterEachFile(() => Promise.all(clients.splice(0).map((client) => client.close())));

async function connected(transport: Transport) {
  const client = new Client({ name: 'test', version: '1.0.0' });
  clients.push(client);
  await client.connect(transport);
  // From here on the client checks each result against its tool's output schema.
  const { tools } = await client.listTools();
  const call = async (name: string, args: object = {}) => {
    const result = await client.callTool({ name, arguments: { ...args } });
    // eslint-disable-next-line @typescript-eslint/no-explicit-any
    return result as { isError?: boolean; content: { text: string }[]; structuredContent: any };
  };
  const graph = async () => (await call('read_graph')).structuredContent;
  const names = async () => (await graph()).entities.map(({ name }: { name: string }) => name) as string[];
  const create = (...entities: ReturnType<typeof entity>[]) => call('create_entities', { entities });
  return { client, tools, call, graph, names, create };
}

export const entity = (name: string, ...observations: string[]) => ({
  name,
  entityType: 'thing',
  observations,
});

const child = (args: string[], env = {}) =>
  connected(new StdioClientTransport({ command: process.execPath, args, env, stderr: 'ignore' }));

/** The built `ck mcp`, as a process of its own. */
export const ckMcp = (data: string, branch: string) => child([CK, 'mcp', branch, '--data', data]);

/** The real `@modelcontextprotocol/server-memory`. */
export const reference = (file = join(scratch(), 'memory.jsonl')) =>
  child([REFERENCE], { MEMORY_FILE_PATH: file });

/** The same server as `ck mcp`, in this process. */
export async function inProcess(branch: Branch) {
  const [near, far] = InMemoryTransport.createLinkedPair();
  await startServer(branch, far, { version: '0.0.0', nameOf: (key) => key });
  return connected(near);
}
