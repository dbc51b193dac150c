// Calls `ck mcp` as a model's client would, and prints what the model would read. It needs no model.
//
//   node examples/mcp/client.mjs
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';

const ck = fileURLToPath(new URL('dist/bin/ck.js', import.meta.resolve('continuity-kernel/package.json')));
const data = mkdtempSync(join(tmpdir(), 'ck-example-'));
const ckLine = (...args) => [ck, ...args, '--data', data];
const asOwner = (...args) =>
  JSON.parse(execFileSync(process.execPath, ckLine(...args, '--json'), { env: {} }));

const client = new Client({ name: 'example', version: '1.0.0' });
await client.connect(
  new StdioClientTransport({ command: process.execPath, args: ckLine('mcp', 'demo/main') }),
);

async function call(name, args) {
  const { content, structuredContent } = await client.callTool({ name, arguments: args });
  console.log(`${name}: ${structuredContent ? JSON.stringify(structuredContent) : content[0].text}`);
}

try {
  asOwner('policy', 'set', 'demo/main', 'review-profile');

  await call('create_entities', {
    entities: [
      { name: 'Garden', entityType: 'project', observations: ['Tomatoes go in after the last frost'] },
    ],
  });
  await call('create_entities', {
    entities: [{ name: 'profile', entityType: 'user', observations: ['Allergic to peanuts'] }],
  });
  await call('search_nodes', { query: 'peanuts' });

  const [held] = asOwner('quarantine', 'list', 'demo/main');
  console.log(`The owner approves: ${asOwner('quarantine', 'approve', 'demo/main', held.id).disposition}`);

  await call('search_nodes', { query: 'peanuts' });
  await call('read_history', { entityName: 'profile' });
} finally {
  await client.close();
  rmSync(data, { recursive: true });
}
