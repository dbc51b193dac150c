import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import type { Branch } from '#client';
import type { Signer } from '#protocol';
import { times } from '../support/lists.js';
import { send } from '../support/raw-requests.js';
import { cappedServer, expectRetryable, HEAP_MIB, MIB, polled } from './capped-server.js';
import { stalledRead } from './connections.js';
import { fill } from './records.js';

const server = cappedServer();
const on = (path: string) => `${path}branch=${server.branch.name}`;
const open = (path: string, signer?: Signer) => stalledRead(server.url + on(path), server.bearer(signer));
const read = (path: string, signer?: Signer) => send(server.url, on(path), undefined, server.bearer(signer));
const statuses = (responses: IncomingMessage[]) => new Set(responses.map(({ statusCode }) => statusCode));

async function readers(count: number) {
  const signers: Signer[] = [];
  while (signers.length < count) signers.push((await server.agent(['read'])).signer);
  return signers;
}

let large: Branch | undefined;

/** Moves the test to a branch that no connection's buffers hold. Three bytes a character make its pages 12 MiB. */
async function useLargeBranch() {
  if (!large) await fill((large = server.branch), 'm', 32, '語'.repeat(170_000));
  server.branch = large;
}

it('stalled feeds hold little, further ones are ended as retryable, and another key reads on', async () => {
  await useLargeBranch();
  const [stalling] = await readers(1);
  await Promise.all(times(40, () => open('/v1/feed?', stalling)));
  await polled(async () => {
    // It starts at a large commit, which needs room.
    const feed = await open('/v1/feed?since=10&', stalling);
    const [first] = await once(feed, 'data');
    feed.destroy();
    return String(first).slice(0, 500);
  }).toMatch(/^event: error\n.*"code":"Overloaded","retryable":true/);
  expect(await server.gauge('process_resident_memory_bytes')).toBeLessThan(HEAP_MIB * MIB);

  const { seq } = await server.branch.head();
  const seen: number[] = [];
  for await (const { event } of server.branch.feed()) {
    if (event.type === 'ck.commit.v1' && seen.push(event.data.head.seq) > seq) break;
  }
  expect(seen).toEqual(times(seq + 1, (n) => n));
});

it('unread answers are bounded for one key and for all, and small ones still pass', async () => {
  await useLargeBranch();
  const signers = await readers(5);
  const held: IncomingMessage[] = [];
  const counts = [];
  for (const signer of signers) {
    const before = held.length;
    let response;
    while ((response = await open('/v1/records?', signer)).statusCode === 200 && held.length < 20)
      held.push(response);
    expect(await json(response)).toMatchObject({ code: 'Overloaded', retryable: true });
    counts.push(held.length - before);
  }
  // Each is 12.2 MiB, and the last may overrun 32 MiB for a key or 128 MiB for all.
  expect(counts).toEqual([3, 3, 3, 2, 0]);
  expect((await read('/v1/record?path=m/none&', signers[0])).status).toBe(200);
  for (const response of held) response.destroy();
  await polled(async () => (await read('/v1/record?path=m/0&', signers[0])).status).toBe(200);
});

it('8 exports are open for one key, and 16 for all', async () => {
  await useLargeBranch();
  const [first, second, third] = await readers(3);
  for (const [signer, next] of [
    [first, first],
    [second, third],
  ]) {
    expect(statuses(await Promise.all(times(8, () => open('/v1/export?', signer))))).toEqual(new Set([200]));
    expectRetryable(await read('/v1/export?', next), 'Overloaded', /16 exports and replays open, and 8/);
  }
});
