import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { expect, it } from 'vitest';
import type { Signer } from '#protocol';
import { committed } from '../support/assertions.js';
import { times } from '../support/lists.js';
import { send } from '../support/raw-requests.js';
import { cappedServer, expectRetryable, polled } from './capped-server.js';
import { openSocket, requestText, stalledRead, stalledUpload } from './connections.js';

const server = cappedServer();

it('10,000 connections are served, and the next is closed', async () => {
  const ask = (socket: Socket) =>
    new Promise<boolean>((resolve) => {
      socket.once('data', () => resolve(true)).once('close', () => resolve(false));
      socket.write(requestText('/v1/none'));
    });
  const served: Socket[] = [];
  for (let sent = 0; sent < 10_100; sent += 100) {
    const sockets = await Promise.all(times(100, () => openSocket(server.url)));
    const answers = await Promise.all(sockets.map(async (socket) => !socket.destroyed && ask(socket)));
    served.push(...sockets.filter((_, n) => answers[n]));
  }
  // The SDK's own connections count too.
  expect(served.length).toBeGreaterThan(9990);
  expect(served.length).toBeLessThanOrEqual(10_000);
  expect(await ask(served.at(-1)!)).toBe(true);
  for (const socket of served) socket.destroy();
  await polled(async () => ask(await openSocket(server.url))).toBe(true);
});

it('250 feeds are open for one key and 1,000 for all, and each gets a large commit', async () => {
  const signers: Signer[] = [];
  while (signers.length < 4) signers.push((await server.agent(['read'])).signer);
  const { seq } = await server.branch.head();
  const feeds: IncomingMessage[] = [];
  const path = `/v1/feed?branch=${server.branch.name}`;
  const limit = /1000 feeds open, and 250/;
  for (const signer of signers) {
    feeds.push(
      ...(await Promise.all(
        times(250, () => stalledRead(`${server.url}${path}&since=${seq}`, server.bearer(signer))),
      )),
    );
    expectRetryable(await send(server.url, path, undefined, server.bearer(signer)), 'Overloaded', limit);
  }
  expect(new Set(feeds.map(({ statusCode }) => statusCode))).toEqual(new Set([200]));
  expectRetryable(await send(server.url, path, undefined, server.bearer()), 'Overloaded', limit);

  committed(await server.branch.put('m/a', 'v'.repeat(20_000)));
  const firstItems = feeds.map(async (feed) => {
    for await (const part of feed) {
      const found = /ck\.commit\.v1|Overloaded/.exec(part);
      if (found) return found[0];
    }
  });
  expect(new Set(await Promise.all(firstItems))).toEqual(new Set(['ck.commit.v1']));
});

it('a request that never arrives loses its connection', async () => {
  const [silent, halfway] = [await openSocket(server.url), await openSocket(server.url)];
  halfway.write('GET /health HTTP/1.1\r\n');
  const sockets = [silent, halfway, await stalledUpload(server.url, 5000)];
  const replies = await Promise.all(sockets.map(async (socket) => (await socket.toArray()).join('')));
  expect(replies).toEqual(times(3, () => expect.stringMatching(/^HTTP\/1.1 408/)));
});

it('readers that take nothing lose their connections, and their room', async () => {
  for (const path of times(30, (n) => `m/${n}`))
    committed(await server.branch.put(path, '語'.repeat(170_000)));
  const [answers, streams] = [await server.agent(['read']), await server.agent(['read'])];
  const on = (path: string) => `${path}?branch=${server.branch.name}`;
  const stall = (count: number, path: string, { signer }: typeof answers) =>
    Promise.all(times(count, () => stalledRead(server.url + on(path), server.bearer(signer))));
  await stall(3, '/v1/records', answers);
  await stall(8, '/v1/export', streams);
  const statuses = async () => {
    const probes = [...(await stall(1, '/v1/records', answers)), ...(await stall(1, '/v1/export', streams))];
    return probes.map((probe) => probe.destroy().statusCode);
  };
  expect(await statuses()).toEqual([503, 503]);
  await expect.poll(statuses, { timeout: 110_000, interval: 2000 }).toEqual([200, 200]);
});

it('a shutdown ends though a request never finishes', async () => {
  const stalled = await stalledUpload(server.url, 5000);
  const reply = stalled.toArray().catch(() => []);
  expect(await server.process.kill('SIGTERM')).toBe(0);
  // A 408 would show that the request's own time ended it.
  expect(await reply).toEqual([]);
  await server.start();
});
