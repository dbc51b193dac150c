import { createHmac, randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { webhookConnector } from '#projections';
import { eventually } from '../../../test/support/assertions.js';
import { listening } from '../../../test/support/loopback.js';
import { Rig } from './rig.js';

const key = randomBytes(32);
const secret = `whsec_${key.toString('base64')}`;

/** One effect, and a relay that sends it to a receiver on loopback. */
async function hook(answer: (response: ServerResponse) => unknown) {
  const requests: { url?: string; headers: IncomingHttpHeaders; body: string }[] = [];
  const base = await listening(async (request, response) => {
    requests.push({ url: request.url, headers: request.headers, body: await text(request) });
    answer(response);
  });
  const url = `${base}/hook?token=hunter2`;
  const rig = await Rig.on();
  const writer = rig.create('ada/a\r\nb');
  const effect = writer.effect('mail', { text: 'héllo\u0000' });
  writer.write(effect);
  await rig.flush();
  const relay = rig.models.relay({
    connectors: { mail: webhookConnector({ url, secret, timeoutMs: 3000, timing: rig.clock }) },
  });
  rig.run((signal, onError) => relay.run(signal, onError));
  const outboxHolds = (entries: object[]) =>
    eventually(async () => expect(await (await rig.project()).outbox({ limit: 5 })).toMatchObject(entries));
  return { rig, effect, requests, outboxHolds };
}

describe('webhooks', () => {
  it('signs each attempt afresh, under the one id of its effect', async () => {
    const statuses = [503, 204];
    const { rig, effect, requests, outboxHolds } = await hook((response) =>
      response.writeHead(statuses.shift()!).end(),
    );
    await outboxHolds([{ attempts: 1, error: 'The receiver answered 503.' }]);
    rig.clock.advance(1000);
    await outboxHolds([]);
    expect(requests).toHaveLength(2);
    for (const [index, { headers, body }] of requests.entries()) {
      const timestamp = String(rig.clock.now() / 1000 - 1 + index);
      const signature = createHmac('sha256', key)
        .update([effect.id, timestamp, body].join('.'))
        .digest('base64');
      expect(headers).toMatchObject({
        'webhook-id': effect.id,
        'webhook-timestamp': timestamp,
        'webhook-signature': `v1,${signature}`,
        'idempotency-key': `"${effect.id}"`,
      });
      expect(JSON.parse(body)).toMatchObject({
        id: effect.id,
        data: { branch: 'ada/a\r\nb', payload: effect.payload },
      });
    }
  });

  it('follows no redirect', async () => {
    const { requests, outboxHolds } = await hook((response) =>
      response.writeHead(307, { location: '/elsewhere' }).end(),
    );
    await outboxHolds([{ error: expect.stringContaining('Redirects are not followed') }]);
    expect(requests.map(({ url }) => url)).toEqual(['/hook?token=hunter2']);
  });

  it('does not wait for a body that never ends', async () => {
    let closed = false;
    const { outboxHolds } = await hook((response) =>
      response.on('close', () => (closed = true)).write('x'.repeat(100_000)),
    );
    await outboxHolds([]);
    await eventually(() => expect(closed).toBe(true));
  });

  it('hangs up on a receiver that does not answer', async () => {
    let closed = false;
    const { rig, requests, outboxHolds } = await hook((response) =>
      response.on('close', () => (closed = true)),
    );
    await eventually(() => expect(requests).toHaveLength(1));
    rig.clock.advance(3000);
    await outboxHolds([{ error: 'The receiver did not answer in 3000 ms.' }]);
    await eventually(() => expect(closed).toBe(true));
  });

  it('keeps the URL out of the error of a broken connection', async () => {
    const { outboxHolds } = await hook((response) => response.destroy());
    await outboxHolds([{ error: expect.stringMatching(/^The receiver could not be reached \(\w+\)\.$/) }]);
  });

  it.each([
    { url: 'ftp://127.0.0.1/hook', secret },
    { url: 'http://user:hunter2@127.0.0.1/hook', secret },
    { url: 'http://127.0.0.1/hook', secret: 'hunter2' },
    { url: 'http://127.0.0.1/hook', secret: 'whsec_hunter22' },
  ])('refuses bad settings without quoting them (%#)', (options) => {
    const refusal = { code: 'InvalidInput', message: expect.not.stringContaining('hunter2') };
    expect(() => webhookConnector(options)).toThrow(expect.objectContaining(refusal));
  });
});
