import { join } from 'node:path';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { CK, record, ROOT, scratch, type Scenario } from '../fixtures.js';
import { figure, interleave, rate } from '../measure.js';

/** Through the official client on stdio: each write adds an observation to one entity, or takes it away again. */
async function writer(
  args: string[],
  env: Record<string, string>,
  entities: number,
): Promise<{ write(): Promise<unknown>; client: Client }> {
  const client = new Client({ name: 'bench', version: '1' });
  await client.connect(new StdioClientTransport({ command: process.execPath, args, env, stderr: 'ignore' }));
  async function call(name: string, input: Record<string, unknown>): Promise<void> {
    const result = await client.callTool({ name, arguments: input });
    if (result.isError) throw new Error(`${name} failed: ${JSON.stringify(result.content)}`);
  }
  const all = Array.from({ length: entities }, (_, n) => ({
    name: `entity ${n}`,
    entityType: 'note',
    observations: [record().text],
  }));
  for (let from = 0; from < entities; from += 200)
    await call('create_entities', { entities: all.slice(from, from + 200) });
  let turn = 0;
  const write = (): Promise<void> => {
    const entityName = `entity ${Math.floor(turn / 2) % entities}`;
    return turn++ % 2 === 0
      ? call('add_observations', { observations: [{ entityName, contents: ['seen again'] }] })
      : call('delete_observations', { deletions: [{ entityName, observations: ['seen again'] }] });
  };
  return { write, client };
}

export const mcp: Scenario = async (plan) => {
  const entities = plan.size(1000);
  const ours = await writer([CK, 'mcp', 'bench/main', '--data', scratch()], {}, entities);
  const reference = join(ROOT, 'node_modules/@modelcontextprotocol/server-memory/dist/index.js');
  const theirs = await writer([reference], { MEMORY_FILE_PATH: join(scratch(), 'memory.jsonl') }, entities);
  const sides = await interleave(plan.rounds, {
    'ck mcp': () => rate(plan.roundMs, [() => ours.write()]),
    'server-memory': () => rate(plan.roundMs, [() => theirs.write()]),
  });
  await Promise.all([ours.client.close(), theirs.client.close()]);
  return [
    figure('MCP write at 1,000 entities', '/s', { atLeast: 5 }, sides['ck mcp'], sides['server-memory']),
  ];
};
