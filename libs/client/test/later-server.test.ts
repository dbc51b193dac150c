import { describe, expect, it } from 'vitest';
import { Client, folderIdentity, httpTransport, UnknownOutcomeError } from '#client';
import { isJsonObject, type Json } from '#protocol';
import { committed, failure } from '../../../test/support/assertions.js';
import { deployed } from '../../../test/support/deployment.js';
import { listening } from '../../../test/support/loopback.js';

const ck = deployed(() => ({ front: 'http' }));

/** A client of the real server, whose answers are rewritten on the way as a later release might give them. */
function clientThrough(rewrite: (answer: Json, path: string) => Json, url = ck.url) {
  const identity = folderIdentity(ck.folder, 'admin');
  const transport = httpTransport({
    url,
    reader: { signer: identity.signer, deployment: identity.trust.deployment },
    async exchange({ url: target, ...init }) {
      const response = await fetch(target, init);
      const answer = rewrite((await response.json()) as Json, new URL(target).pathname);
      return { status: response.status, text: JSON.stringify(answer) };
    },
  });
  return new Client(identity, transport, 0);
}

/** What users wrote, what a digest covers and what is signed stay as they are. */
function withNewFields(value: Json): Json {
  if (Array.isArray(value)) return value.map(withNewFields);
  if (!isJsonObject(value) || 'signature' in value) return value;
  const fields = Object.entries(value).map(([name, field]) => [
    name,
    ['value', 'skeleton', 'transition'].includes(name) ? field : withNewFields(field as Json),
  ]);
  return { ...Object.fromEntries(fields), later: true };
}

describe('a later server', () => {
  it('may add fields around what is signed', async () => {
    const { name, branch: other } = await ck.branch();
    const branch = clientThrough(withNewFields).branch(name);
    const outcome = committed(await branch.put('memory/a', 1));
    expect(outcome).toMatchObject({ later: true, head: { seq: 1, later: true } });
    expect(await branch.put('memory/a', 2, { expect: '0'.repeat(64) })).toMatchObject({
      reason: 'StaleHead',
    });
    committed(await other.put('memory/a', 3));
    expect(await branch.get('memory/a')).toBe(3);
    expect(await branch.outcome(outcome.id)).toEqual(outcome);
    expect(await branch.attempt(outcome.id)).toMatchObject({ changes: [{ path: 'memory/a', later: true }] });
    expect(await branch.audit.checkpoint()).toContain('\nhead 2 ');
    ck.folder.createKey('next');
    expect(await branch.handoff.run('next')).toMatchObject({ done: true, steps: [{ later: true }, {}] });
  });

  it.each([
    ['/v1/proposals', (answer: Json) => (answer as { receipt: Json }).receipt],
    ['/v1/proposals', (answer: Json) => (answer as { receipt: { prospective: Json } }).receipt.prospective],
    ['/v1/commands', (answer: Json) => answer],
    ['/v1/trust', (answer: Json) => answer],
  ])('may add none within what is signed, in %s', async (route, part) => {
    const { name } = await ck.branch();
    const client = clientThrough((answer, path) => {
      if (path === route) Object.assign(part(answer) as object, { later: true });
      return answer;
    });
    const work = client.session.read('trust', {}).then(() => client.branch(name).put('memory/a', 1));
    expect(await failure(work)).toMatchObject({
      code: 'UntrustedAnswer',
      message: expect.stringContaining('later'),
    });
  });

  /** A double that gives one answer to every request. */
  async function answering(status: number, body: string) {
    const base = await listening((_, response) => response.writeHead(status).end(body));
    return clientThrough((answer) => answer, base);
  }

  it.each([
    [false, 'Internal'],
    [true, 'Unavailable'],
  ])('may add an error code, of which retryable: %s is kept', async (retryable, code) => {
    const envelope = await (await ck.branch()).branch.sign({ note: 'sent to the double' });
    const problem = { type: 'about:blank', title: 'New', status: 423, detail: 'Wait.', code: 'Locked' };
    const client = await answering(423, JSON.stringify({ ...problem, retryable, later: true }));
    const error = await failure(client.submit(envelope));
    expect(error).toMatchObject({ code, retryable, message: expect.stringContaining('Wait. (Locked)') });
    expect(error instanceof UnknownOutcomeError).toBe(retryable);
  });

  it('may add an event type, and the feed goes on past it', async () => {
    const items = ['ck.later.v1', 'ck.commit.v1'].map((type, at) => ({ cursor: `${at}`, event: { type } }));
    const client = await answering(200, items.map((item) => `data: ${JSON.stringify(item)}\n\n`).join(''));
    const feed = client.feed();
    expect([(await feed.next()).value, (await feed.next()).value]).toEqual(items);
    await feed.return();
  });
});
