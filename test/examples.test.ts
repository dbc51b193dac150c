import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { file, spawnCk, user } from './support/cli.js';
import { launch } from './support/processes.js';

async function output(args: string[], env?: Record<string, string>) {
  const program = launch(args, env);
  expect([await program.ended, program.errors().replace(/^Serving .*\n/, '')]).toEqual([0, '']);
  return program.lines;
}

/** A new user who has typed the `ck` lines of the example's header. */
async function afterHeader(example: string) {
  const ada = user();
  const header = readFileSync(example, 'utf8').match(/(?<=^\/\/ {3})ck .*/gm) ?? [];
  for (const command of header.flatMap((line) => line.split(' && ')))
    await ada.ok(...command.split(' ').slice(1));
  return ada;
}

it('runs the LangGraph example after the commands in its header, and goes on in a second process', async () => {
  const example = 'examples/langgraph/chat.mjs';
  const { env } = await afterHeader(example);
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

it('runs the evaluator example, whose claim a rule acts on', async () => {
  const example = 'examples/evaluator.mjs';
  const { env, ok } = await afterHeader(example);
  const [url] = await launch([example], { ...env, PORT: '0' }).line(/http:\S+/);
  const when = /"when": "(.*)"/.exec(readFileSync(example, 'utf8'))![1];
  await ok('policy', 'set', 'ada/main', file({ rules: [{ name: 'cards', when, decision: 'Reject' }] }));
  const options = { env: { ...env, CK_EVALUATORS: JSON.stringify({ screen: { url } }) } };
  const screened = async (...args: string[]) =>
    (await spawnCk([...args, '--evidence', 'screen'], options)).code;
  expect(await screened('put', 'ada/main', 'memory/a', '"hi"')).toBe(0);
  expect(await screened('put', 'ada/main', 'memory/a', '"1111 2222 3333 4444"')).toBe(3);
  expect(
    await screened('propose', 'ada/main', file({ schemas: [{ component: 'memory', schema: {} }] })),
  ).toBe(0);
});
