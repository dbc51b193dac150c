import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import type { Reply } from '../support/raw-requests.js';

// Clients that are slower or busier than the SDK. Each ends with its test.

export async function openSocket(url: string) {
  const { hostname, port } = new URL(url);
  const socket = connect(Number(port), hostname).on('error', () => undefined);
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  return socket;
}

export function requestText(path: string, body?: string, headers: object = {}) {
  const all = { host: 'localhost', 'content-length': Buffer.byteLength(body ?? ''), ...headers };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  return `${body === undefined ? 'GET' : 'POST'} ${path} HTTP/1.1\r\n${lines.join('')}\r\n${body ?? ''}`;
}

/** Sends all requests on one connection without waiting, so that they arrive in order and are served together. */
export async function pipeline(url: string, requests: readonly string[]) {
  const socket = await openSocket(url);
  socket.setEncoding('latin1').write(requests.join(''));
  const replies: Reply[] = [];
  let rest = '';
  for await (const part of socket) {
    rest += part;
    for (let end; (end = rest.indexOf('\r\n\r\n')) !== -1;) {
      const header = (name: string) => new RegExp(`^${name}: (.*)`, 'im').exec(rest.slice(0, end))?.[1];
      const next = end + 4 + Number(header('content-length'));
      if (rest.length < next) break;
      const body = JSON.parse(rest.slice(end + 4, next));
      replies.push({ status: Number(rest.slice(9, 12)), retryAfter: header('retry-after'), body });
      rest = rest.slice(next);
    }
    if (replies.length === requests.length) return replies;
  }
  throw new Error(`The connection closed after ${replies.length} of ${requests.length} replies.`);
}

/** A GET whose body nobody reads. */
export async function stalledRead(url: string, headers: Record<string, string>) {
  const request = get(url, { headers, agent: false }).on('error', () => undefined);
  onTestFinished(() => void request.destroy());
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  return response.on('error', () => undefined);
}

/** Announces a body and never sends it. It resolves when the server has seen the headers. */
export async function stalledUpload(url: string, bytes: number, headers: object = {}) {
  const socket = await openSocket(url);
  socket.write(
    requestText('/v1/proposals', '', { 'content-length': bytes, expect: '100-continue', ...headers }),
  );
  await once(socket, 'data');
  return socket;
}

/** In order, and in batches that no limit on waiting requests refuses. */
export async function postAll(url: string, path: string, bodies: readonly string[]) {
  const replies: Reply[] = [];
  while (replies.length < bodies.length) {
    const batch = bodies.slice(replies.length, replies.length + 1000);
    replies.push(
      ...(await pipeline(
        url,
        batch.map((body) => requestText(path, body)),
      )),
    );
  }
  return replies;
}
