import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { user } from '../apps/cli/test/support.js';
import { launch } from './support/processes.js';

async function output(args: string[], env?: Record<string, string>) {
  const program = launch(args, env);
  expect([await program.ended, program.errors().replace(/^Serving .*\n/, '')]).toEqual([0, '']);
  return program.lines;
}

it('runs the LangGraph example after the commands in its header, and goes on in a second process', async () => {
  const example = 'examples/langgraph/chat.mjs';
  const { env, ok } = user();
  const header = readFileSync(example, 'utf8').match(/(?<=^\/\/ {3})ck .*/gm) ?? [];
  for (const command of header.flatMap((line) => line.split(' && ')))
    await ok(...command.split(' ').slice(1));
  expect(await output([example, 'I like green tea', 'Call me Captain'], env)).toEqual([
    '[2 messages] I like green tea -> Noted.',
    '[4 messages] Call me Captain -> That waits for review.',
  ]);
  expect(await output([example, 'Which tea?'], env)).toEqual([
    '[6 messages] Which tea? -> You said: I like green tea',
  ]);
});

it('runs the MCP example', async () => {
  expect(await output(['examples/mcp/client.mjs'])).toEqual([
    expect.stringMatching(/^create_entities: .*Garden/),
    expect.stringMatching(/^create_entities: Not saved: this change is held for review/),
    'search_nodes: {"entities":[],"relations":[]}',
    'The owner approves: Commit',
    expect.stringMatching(/^search_nodes: .*Allergic to peanuts/),
    expect.stringMatching(/^read_history: .*"author":"mcp","reviewer":"admin"/),
  ]);
});
