import { expect, it } from 'vitest';
import { parseEnvelope } from '#protocol';
import { committed } from '../support/assertions.js';
import { times } from '../support/lists.js';
import { cappedServer, expectRetryable } from './capped-server.js';
import { pipeline, requestText } from './connections.js';
import { allocations, numbered, proposeAll } from './scopes.js';

const server = cappedServer();

it("a key's 320th scope closes its 64 least recently used", async () => {
  const { signer: owner, branch } = await server.agent();
  const oldest = await branch.sign({});
  const allocate = () => requestText('/v1/commands', server.signCommand({ type: 'Allocate' }, owner));
  const own = async () => (await allocations(server)).filter((each) => each.owner === owner.key);
  await pipeline(server.url, times(318, allocate));
  expect(await own()).toHaveLength(319);
  await pipeline(server.url, [allocate()]);
  expect(await own()).toHaveLength(256);
  expect((await server.propose(oldest)).body).toMatchObject({ code: 'RetiredIdentifier' });
});

it('a scope that reaches 2,048 proposals keeps the latest 1,024, and an older id cannot run again', async () => {
  const sign = await numbered(server.branch, server.admin);
  // The branch's creation was the first.
  const envelopes = times(2047, () => sign({}));
  await proposeAll(server, envelopes);
  expect(await allocations(server)).toContainEqual(
    expect.objectContaining({ held: { proposals: 1024, effects: 0 } }),
  );
  expect((await server.propose(envelopes[1022]!)).body).toMatchObject({ code: 'RetiredIdentifier' });
  expect((await server.propose(envelopes[1023]!)).body).toMatchObject({ reason: 'StaleHead' });
});

it('a scope that reaches 2,048 effects keeps the latest 1,024', async () => {
  const held = [];
  for (const count of [1000, 1000, 47, 1]) {
    const operations = times(count, () => ({ op: 'effect' as const, connector: 'c', payload: 0 }));
    committed(await server.branch.propose({ operations }));
    held.push(Math.max(...(await allocations(server)).map((each) => each.held.effects)));
  }
  expect(held).toEqual([1000, 2000, 2047, 1024]);
});

it('1,000 attempts of one key wait for review, and the next waits until one is dismissed', async () => {
  const agent = await server.agent();
  const when = `author == '${agent.signer.key}'`;
  committed(await server.branch.setPolicy({ rules: [{ name: 'hold', when, decision: 'Quarantine' }] }));
  const sign = await numbered(agent.branch, agent.signer);
  const envelopes = times(1001, (value) => sign({ operations: [{ op: 'put', path: 'm/a', value }] }));
  const replies = await proposeAll(server, envelopes);
  expectRetryable(replies.pop()!, 'RateLimited', /1000 proposals waiting for review/);
  expect(new Set(replies.map(({ body }) => body.disposition))).toEqual(new Set(['Quarantine']));
  await server.branch.quarantine.dismiss(parseEnvelope('ck-proposal', envelopes[0]!).header.pid);
  expect((await server.propose(envelopes[1000]!)).body.disposition).toBe('Quarantine');
});
