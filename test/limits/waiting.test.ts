import type { ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';
import { afterAll, describe, expect, it } from 'vitest';
import { witnessSigner, type EvaluationRequest } from '#client';
import { trustKey } from '#keys';
import { LIMITS } from '#protocol';
import { DEFAULT_RUNTIME_LIMITS } from '#runtime';
import { committed } from '../support/assertions.js';
import { times } from '../support/lists.js';
import { listening } from '../support/loopback.js';
import { send, type Reply } from '../support/raw-requests.js';
import { cappedServer, expectRetryable, HEAP_MIB, MIB, polled } from './capped-server.js';
import { openSocket, pipeline, requestText, stalledUpload } from './connections.js';

const { pendingBytes } = DEFAULT_RUNTIME_LIMITS;
/** What a waiting request counts besides its own bytes. */
const REQUEST_BYTES = 4096;
const LARGE = [{ op: 'put', path: 'm/a', value: 'v'.repeat(500_000) }] as const;
const JUDGED = { requirements: [{ type: 'evaluator' as const, provider: 'judge' }] };

let judge: (request: EvaluationRequest, response: ServerResponse) => void;
let closeEvaluator = () => {};
afterAll(() => closeEvaluator());

const server = cappedServer(async () => {
  trustKey(server.folder, { role: 'evaluator', provider: 'judge', key: server.folder.createKey('judge') });
  const url = await listening(
    async (request, response) => judge((await json(request)) as never, response),
    (close) => (closeEvaluator = close),
  );
  return { CK_EVALUATORS: JSON.stringify({ judge: { url, timeoutMs: 120_000 } }), CK_TRUST_PROXY: 'true' };
});

describe('while the log is stalled', () => {
  /** A write holds the branch's turn, so that all else waits behind it. */
  async function stallBranch() {
    const envelope = await server.branch.sign({});
    const resume = server.stallLog();
    const first = server.propose(envelope);
    const waiting = (writes: number) =>
      polled(() => server.gauge('ck_pending_bytes')).toBe(writes * (REQUEST_BYTES + envelope.length));
    await waiting(1);
    return { envelope, waiting, resume: () => (resume(), first) };
  }

  it('a flood larger than the heap is refused', async () => {
    // It expects another head, so that it gets a Reject in the end.
    const envelope = Buffer.from(await server.branch.sign({ operations: LARGE }, { expect: '0'.repeat(64) }));
    const resume = server.stallLog();

    // There are more senders than the server will hold requests, so the rest keep coming back.
    const replies: Reply[] = [];
    const enough = Math.ceil((1.1 * HEAP_MIB * MIB) / envelope.length);
    let sent = 0;
    const senders = times(80, async () => {
      while (sent++ < enough) replies.push(await server.propose(envelope));
    });
    await Promise.race(senders);
    const pending = await server.gauge('ck_pending_bytes');
    const resident = await server.gauge('process_resident_memory_bytes');
    const refusals = [...replies];
    resume();
    await Promise.all(senders);

    expect(pending).toBeLessThanOrEqual(pendingBytes);
    expect(resident).toBeLessThan(HEAP_MIB * MIB);
    expect(refusals.filter(({ body }) => body.code === 'Overloaded').length).toBeGreaterThan(enough / 2);
    for (const refusal of refusals)
      expect(refusal).toMatchObject({ status: 503, retryAfter: '1', body: { retryable: true } });
    expect((await server.propose(envelope)).body).toMatchObject({
      disposition: 'Reject',
      stage: 'ExpectedHead',
    });
    expect(await server.branch.attempts({ disposition: 'Reject' })).toHaveLength(1);
  });

  it('4,096 proposals wait on one branch, and no more', async () => {
    const { envelope, waiting, resume } = await stallBranch();
    const queued = pipeline(
      server.url,
      times(4096, () => requestText('/v1/proposals', envelope)),
    );
    await waiting(1 + 4096);
    expectRetryable(await server.propose(envelope), 'Overloaded', /on this branch/);
    await resume();
    expect(new Set((await queued).map(({ body }) => body.disposition))).toEqual(new Set(['Commit']));
  });

  it('4,096 commands wait on one branch, and no more', async () => {
    const { envelope, resume } = await stallBranch();
    const command = server.signCommand({ type: 'Allocate' });
    const queued = pipeline(
      server.url,
      times(4096, () => requestText('/v1/commands', command)),
    );
    await polled(() => server.gauge('ck_pending_bytes')).toBe(
      REQUEST_BYTES + envelope.length + 4096 * (REQUEST_BYTES + command.length),
    );
    expectRetryable(await server.command({ type: 'Allocate' }), 'Overloaded', /on this branch/);
    await resume();
    expect(new Set((await queued).map(({ status }) => status))).toEqual(new Set([200]));
  });

  it('256 reads of an earlier head wait on one branch, and no more', async () => {
    // The latest heads are kept at hand, and need no wait.
    for (const value of times(10, (n) => n)) committed(await server.branch.put('m/a', value));
    const { envelope, waiting, resume } = await stallBranch();
    const read = requestText(`/v1/records?branch=${server.branch.name}&at=1`, undefined, server.bearer());
    // The write behind them shows when all have arrived.
    const replies = pipeline(server.url, [...times(257, () => read), requestText('/v1/proposals', envelope)]);
    await waiting(2);
    await resume();
    const refused = (await replies).filter(({ status }) => status !== 200);
    expect(refused).toHaveLength(1);
    expectRetryable(refused[0]!, 'Overloaded', /earlier heads/);
  });

  it('previews that would fill the heap once decoded are refused', async () => {
    const { resume } = await stallBranch();
    const change = { padding: times(300_000, () => ({})) };
    const body = JSON.stringify({ branch: server.branch.name, change });
    const replies: Reply[] = [];
    const sent = times(30, async () =>
      replies.push(await send(server.url, '/v1/preview', body, server.bearer())),
    );
    const held = Math.ceil((2 * MIB) / body.length);
    await polled(() => replies.length).toBe(sent.length - held);
    for (const reply of replies) expectRetryable(reply, 'Overloaded', /previews/);
    await resume();
    await Promise.all(sent);
    expect(replies.slice(-held).map(({ status }) => status)).toEqual(times(held, () => 200));
  });
});

describe('bodies that are still arriving', () => {
  const from = (address: string) => ({ 'x-forwarded-for': address });
  const upload = (address: string, bytes = 5000) =>
    send(server.url, '/v1/commands', 'x'.repeat(bytes), from(address));
  const PER_ADDRESS = Math.ceil(pendingBytes / LIMITS.envelopeBytes);

  it('are bounded for one address and for all, and small ones still pass', async () => {
    const stall = (address: string) =>
      Promise.all(times(PER_ADDRESS, () => stalledUpload(server.url, LIMITS.envelopeBytes, from(address))));
    await stall('a');
    expectRetryable(await upload('a'), 'Overloaded', /waiting/);
    expect((await upload('c')).body.code).toBe('MalformedEnvelope');
    await stall('b');
    expectRetryable(await upload('c'), 'Overloaded', /waiting/);
    expect((await upload('a', 4096)).body.code).toBe('MalformedEnvelope');
  });

  it('give their room back if their connection closes before their turn to be answered', async () => {
    const socket = await openSocket(server.url);
    const endless = requestText(`/v1/feed?branch=${server.branch.name}`, undefined, server.bearer());
    const large = requestText('/v1/commands', 'x'.repeat(LIMITS.envelopeBytes), from('d'));
    socket.write(endless + large.repeat(PER_ADDRESS));
    await polled(async () => (await upload('d')).body.code).toBe('Overloaded');
    socket.destroy();
    await polled(async () => (await upload('d')).body.code).toBe('MalformedEnvelope');
  });
});

describe('evidence', () => {
  it('is waited for by a quarter of the pending bytes for one key, and a half for all', async () => {
    const asked: ServerResponse[] = [];
    judge = (_, response) => asked.push(response);
    const agents = [await server.agent(), await server.agent(), await server.agent()];
    const signed = (agent: number) => agents[agent]!.branch.sign({ operations: LARGE, ...JUDGED });
    const perKey = pendingBytes / 4 / (REQUEST_BYTES + (await signed(0)).length);
    const parked: Promise<Reply>[] = [];
    for (const agent of [0, 1]) {
      while (parked.length < (agent + 1) * perKey) parked.push(server.propose(await signed(agent)));
      await polled(() => asked.length).toBe(parked.length);
      // First the same key is refused, and then one that holds nothing.
      expectRetryable(await server.propose(await signed(2 * agent)), 'Overloaded', /waiting for evidence/);
    }
    expect(
      (await server.propose(await server.branch.sign({}, { expect: '0'.repeat(64) }))).body.disposition,
    ).toBe('Reject');
    for (const response of asked) response.writeHead(500).end();
    for (const { body } of await Promise.all(parked)) expect(body.disposition).toBe('Defer');
  });

  const BAD_ANSWER = { disposition: 'Defer', detail: expect.stringContaining('BadAnswer') };

  it.each([
    [LIMITS.witnessBytes, { disposition: 'Commit' }],
    [LIMITS.witnessBytes + 1, BAD_ANSWER],
  ])('in a witness of %i bytes gives %o', async (bytes, outcome) => {
    const sign = witnessSigner({ data: server.folder.path, as: 'judge' });
    judge = (request, response) => {
      const witness = (padding: number) => JSON.stringify(sign(request, 'c'.repeat(padding)));
      response.end(witness(bytes - witness(0).length));
    };
    expect(await server.branch.put('m/a', 1, JUDGED)).toMatchObject(outcome);
  });

  it('that never ends is cut off', async () => {
    judge = (_, response) => {
      const more = () => response.write(Buffer.alloc(MIB, ' '));
      response.on('drain', more);
      more();
    };
    expect(await server.branch.put('m/a', 1, JUDGED)).toMatchObject(BAD_ANSWER);
  });
});
