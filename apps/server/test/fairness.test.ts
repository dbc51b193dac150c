import { once } from 'node:events';
import { request } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { accessToken } from '#client';
import { deployed } from '../../../test/support/deployment.js';

const ck = deployed(() => ({
  front: 'http',
  settings: { trustProxy: true, limits: { pendingBytes: 100_000 } },
}));

describe('what one caller can take from the rest', () => {
  it('an upload that stalls shuts out only large bodies from its own address', async () => {
    const stalled = request(`${ck.url}/v1/proposals`, {
      method: 'POST',
      headers: { 'content-length': 150_000, 'x-forwarded-for': 'slow', expect: '100-continue' },
    }).on('error', () => undefined);
    onTestFinished(() => void stalled.destroy());
    await once(stalled, 'continue');
    const send = async (from: string, bytes: number) => {
      const options = { method: 'POST', headers: { 'x-forwarded-for': from }, body: 'x'.repeat(bytes) };
      return (await (await fetch(`${ck.url}/v1/commands`, options)).json()).code;
    };
    expect([await send('slow', 5000), await send('slow', 1000), await send('other', 5000)]).toEqual([
      'Overloaded',
      'MalformedEnvelope',
      'MalformedEnvelope',
    ]);
  });

  it('a key that holds all its streams leaves others theirs', async () => {
    const { name, granted } = await ck.branch();
    await granted('greedy', '', ['read']);
    const stop = new AbortController();
    onTestFinished(() => stop.abort());
    const follow = (key: string) =>
      fetch(`${ck.url}/v1/feed?branch=${name}&after=now`, {
        headers: { authorization: `Bearer ${accessToken(ck.folder.signer(key), ck.host.trust.deployment)}` },
        signal: stop.signal,
      });
    const answers = await Promise.all(Array.from({ length: 251 }, () => follow('greedy')));
    expect((await follow('admin')).status).toBe(200);
    expect(answers.filter(({ ok }) => !ok).map(({ status }) => status)).toEqual([503]);
  });
});
