import { randomBytes } from 'node:crypto';
import { beforeEach, expect, it } from 'vitest';
import { parseEnvelope, signerFromSeed } from '#protocol';
import { times } from '../support/lists.js';
import { send, type Reply } from '../support/raw-requests.js';
import { cappedServer, expectRetryable } from './capped-server.js';
import { pipeline, requestText } from './connections.js';

const WRITES = 20;
const REQUESTS = 100;
const server = cappedServer({
  CK_WRITES_PER_SECOND: `${WRITES}`,
  CK_REQUESTS_PER_SECOND: `${REQUESTS}`,
  CK_TRUST_PROXY: 'true',
});
// Quotas refill only when a test lets time pass, so the counts are exact.
const pass = (passMs: number) => server.setClock({ passMs, stopped: true });
beforeEach(() => pass(10_000));

/** How many pass before the first refusal. */
async function passing(request: () => Promise<Reply>, limit: RegExp) {
  for (let count = 0; count < 3 * WRITES; count++) {
    const reply = await request();
    if (reply.status === 200) continue;
    expectRetryable(reply, 'RateLimited', limit);
    return count;
  }
  return Infinity;
}
const KEY_LIMIT = /This key is over its limit of 20/;

it.each([0, 160 * 1024])(
  'a key gets a burst of two seconds for values of %i bytes, and others keep theirs',
  async (bytes) => {
    const { branch } = await server.agent();
    const operations = [{ op: 'put', path: 'm/a', value: 'v'.repeat(bytes) }] as const;
    const cost =
      1 + parseEnvelope('ck-proposal', await branch.sign({ operations })).payload.length / (16 * 1024);
    // Signing opened an allocation, which is a write too.
    await pass(10_000);
    const write = async () => server.propose(await branch.sign({ operations }));
    expect(await passing(write, KEY_LIMIT)).toBe(1 + Math.floor((2 * WRITES - 1) / cost));
    expect((await server.branch.put('m/b', 1)).disposition).toBe('Commit');
    await pass(1000);
    expect((await write()).body.disposition).toBe('Commit');
  },
);

it('previews, policy tests and plans draw on the same quota as writes', async () => {
  const { signer } = await server.agent();
  const [branch, headers] = [server.branch.name, server.bearer(signer)];
  const other = await server.newBranch();
  await other.grant(signer.key, { path: '', actions: ['read'] });
  const post = (path: string, input: object) => () =>
    send(server.url, path, JSON.stringify({ branch, ...input }), headers);
  const get = (path: string) => () => send(server.url, `${path}&branch=${branch}`, undefined, headers);
  const large = { operations: [{ op: 'put', path: 'm/a', value: 'v'.repeat(160 * 1024) }] };
  const counts = [];
  for (const request of [
    post('/v1/preview', { change: large }),
    post('/v1/policy-test', { policy: { rules: [] } }),
    get(`/v1/merge-plan?from=${other.name}`),
    get(`/v1/undo-plan?author=${signer.key}&since=0`),
  ]) {
    await pass(10_000);
    counts.push(await passing(request, KEY_LIMIT));
    expectRetryable(await server.command({ type: 'Allocate' }, signer), 'RateLimited', KEY_LIMIT);
  }
  expect(counts).toEqual([4, 39, 39, 39]);
});

it('an address that makes a new key for each request appends nothing, and meets its own limit', async () => {
  const events = async () => {
    const path = `/v1/checkpoint?branch=${server.branch.name}`;
    const { body } = await send(server.url, path, undefined, server.bearer());
    return Number((body as { checkpoint: string }).checkpoint.split('\n')[1]);
  };
  const before = await events();
  const requests = times(2 * REQUESTS + 1, () => {
    const command = server.signCommand({ type: 'Allocate' }, signerFromSeed(randomBytes(32)));
    return requestText('/v1/commands', command, { 'x-forwarded-for': 'stranger' });
  });
  const replies = await pipeline(server.url, requests);
  expectRetryable(replies.pop()!, 'RateLimited', /This address is over its limit of 100/);
  expect(new Set(replies.map(({ body }) => body.code))).toEqual(new Set(['Forbidden']));
  expect((await events()) - before).toBe(0);
});
