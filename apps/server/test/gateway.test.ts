import { once } from 'node:events';
import { createServer, request as forward, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { accessToken, connect, UnknownOutcomeError, witnessSigner } from '#client';
import { loadSettings } from '#host';
import { DataFolder, rotateKey, trustKey } from '#keys';
import { LIMITS, parseEnvelope, ROUTES, signEnvelope } from '#protocol';
import { resigned } from '../../../test/suites/reclamation.js';
import { committed, deployed, Deployment, failure, verdict } from '../../../test/support/deployment.js';
import { scratch } from '../../../test/support/scratch.js';

const ck = deployed(() => ({ front: 'http' }));
const post = (path: string, body: string | Uint8Array) => fetch(ck.url + path, { method: 'POST', body });
const tokenOf = (lifetimeMs?: number, deployment = ck.host.trust.deployment) =>
  accessToken(ck.folder.signer('admin'), deployment, lifetimeMs);
const get = (path: string, token = tokenOf()) =>
  fetch(ck.url + path, { headers: { authorization: `Bearer ${token}` } });

async function problem(answer: Promise<Response>) {
  const response = await answer;
  expect(response.headers.get('content-type')).toMatch(/^application\/problem\+json/);
  const { status, code, detail } = await response.json();
  expect([status, detail.length > 20]).toEqual([response.status, true]);
  return `${status} ${code}`;
}

async function listening(server: Server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

describe('protocol errors', () => {
  it('write nothing and consume no id', async () => {
    const { name, branch, granted } = await ck.branch();
    await granted('other', '');
    const envelope = await branch.sign({ operations: [{ op: 'put', path: 'm/a', value: 1 }] });
    const { header, payload } = parseEnvelope('ck-proposal', envelope);
    const admin = ck.folder.signer('admin');
    const unknown = `1-${'a'.repeat(24)}`;
    const { revision } = await ck.host.runtime.branch(name);
    const cases: [string | Uint8Array, string][] = [
      ['', '400 MalformedEnvelope'],
      ['{"not": "a JWS"}', '400 MalformedEnvelope'],
      [Uint8Array.of(0xc3, 0x28, 0x2e), '400 InvalidInput'],
      [envelope.replace(/\.[^.]+$/, `.${admin.sign('something else')}`), '401 Unauthenticated'],
      [resigned(ck, envelope, {}, 'other'), '403 ForeignAllocation'],
      [
        signEnvelope({ ...header, scope: unknown, pid: `${unknown}.p0` }, payload, admin),
        '403 UnknownAllocation',
      ],
      [signEnvelope({ ...header, deployment: 'elsewhere' }, payload, admin), '400 WrongDeployment'],
      [tokenOf(), '400 MalformedEnvelope'],
      ['x'.repeat(LIMITS.envelopeBytes + 1), '413 TooLarge'],
    ];
    for (const [body, expected] of cases) expect(await problem(post('/v1/proposals', body))).toBe(expected);
    expect((await ck.host.runtime.branch(name)).revision).toBe(revision);

    committed(await (await post('/v1/proposals', `\ufeff${envelope}\r\n`)).json());
    expect(await problem(post('/v1/proposals', resigned(ck, envelope, { note: 'changed' })))).toBe(
      '409 IdReuseConflict',
    );
  });

  it.each([
    ['{"a":1,"a":2}', /"a"/],
    ['9007199254740993', /string/],
    ['"\\ud83d"', /surrogate/],
  ])('end where a receipt begins: %s is a durable Reject that names the cause', async (text, cause) => {
    const { branch } = await ck.branch();
    const { header, payload } = parseEnvelope(
      'ck-proposal',
      await branch.sign({ operations: [{ op: 'put', path: 'm/a', value: 'HERE' }] }),
    );
    const raw = Buffer.from(payload).toString().replace('"HERE"', text);
    const outcome = await ck.admin.submit(signEnvelope(header, raw, ck.folder.signer('admin')));
    expect(outcome).toMatchObject({
      stage: 'Decode',
      reason: 'DecodeFailure',
      detail: expect.stringMatching(cause),
    });
    expect(await branch.outcome(outcome.id)).toEqual(outcome);
  });
});

describe('reads', () => {
  it('need a good token on every route but the public keys', async () => {
    const guarded = Object.values(ROUTES).filter(({ auth }) => auth !== 'envelope' && auth !== 'none');
    for (const { method, path } of guarded)
      expect(await problem(fetch(ck.url + path, { method }))).toBe('401 Unauthenticated');
    expect(
      Object.values(ROUTES)
        .filter(({ auth }) => auth === 'none')
        .map(({ path }) => path),
    ).toEqual(['/v1/trust']);
    for (const token of ['garbage', tokenOf(-1), tokenOf(24 * 3_600_000), `${tokenOf().slice(0, -4)}AAAA`]) {
      expect(await problem(get('/v1/branches', token))).toBe('401 Unauthenticated');
    }
    expect(await problem(get('/v1/branches', tokenOf(undefined, 'elsewhere')))).toBe('400 WrongDeployment');
    expect((await get('/v1/branches')).status).toBe(200);
  });

  it.each(['branch=a/%FF', 'branch=a/b&branch=a/c', 'branch=nosubject', 'branch=a/b&typo=1', ''])(
    'refuse the query %j',
    async (query) => {
      expect(await problem(get(`/v1/branch?${query}`))).toBe('400 InvalidInput');
    },
  );

  it('are described in the OpenAPI document', async () => {
    const { paths } = await (await fetch(`${ck.url}/openapi.json`)).json();
    for (const { path, method } of Object.values(ROUTES).filter((route) => !('internal' in route))) {
      const answer = JSON.stringify(paths[path][method.toLowerCase()].responses[200]);
      expect(answer).toContain('"schema"');
      expect(answer).not.toContain('"additionalProperties":false');
    }
    expect(paths['/v1/activity']).toBeUndefined();
    expect(paths['/v1/record'].get.parameters).toMatchObject([
      { name: 'branch', required: true },
      { name: 'path', required: true },
      { name: 'at', required: false, schema: { type: 'integer' } },
    ]);
  });
});

describe('the SDK over HTTP', () => {
  /** A proxy that delivers proposals and then drops some of the replies. */
  function lossy(dropping: () => boolean) {
    return listening(
      createServer((request, response) => {
        const upstream = forward(
          ck.url + request.url,
          { method: request.method, headers: request.headers },
          (answer) => {
            if (request.url === '/v1/proposals' && dropping()) response.destroy();
            else answer.pipe(response.writeHead(answer.statusCode!, answer.headers));
            answer.resume();
          },
        );
        request.pipe(upstream);
      }),
    );
  }

  it('recovers a lost reply under the original id', async () => {
    const { name, branch } = await ck.branch();
    let replies = 0;
    const client = await connect({ url: await lossy(() => ++replies < 3), data: ck.folder.path });
    const { id } = committed(await client.branch(name).update((draft) => draft.effect('email', 'once')));
    expect([replies, (await branch.attempts()).map((attempt) => attempt.id).slice(0, -1)]).toEqual([3, [id]]);
  });

  it('names the id whose outcome it could not learn', async () => {
    const { name, branch } = await ck.branch();
    const client = await connect({ url: await lossy(() => true), data: ck.folder.path, timeoutMs: 0 });
    const error = await failure(client.branch(name).put('m/a', 1));
    expect(error).toBeInstanceOf(UnknownOutcomeError);
    committed(await branch.outcome((error as UnknownOutcomeError).id));
  });

  it("pins the server's keys on first use, follows an endorsed rotation, and refuses other keys", async () => {
    const { name, branch } = await ck.branch();
    const own = new DataFolder(scratch());
    committed(await branch.grant(own.createKey('remote'), { path: 'm' }));
    const remote = (await connect({ url: ck.url, data: own.path, as: 'remote' })).branch(name);
    committed(await remote.put('m/a', 1));
    const { key } = rotateKey(ck.folder, 'receipt');
    ck.host.custody(true);
    expect(committed(await remote.put('m/a', 2)).receipt.key).toBe(key);
    expect(own.trust()).toEqual(ck.folder.trust());

    const trust = {
      ...own.trust(),
      keys: own.trust().keys.filter(({ role }) => role !== 'receipt' && role !== 'admin'),
    };
    const wary = await connect({ url: ck.url, data: own.path, as: 'remote', trust });
    expect((await failure(wary.branch(name).put('m/a', 3))).code).toBe('UntrustedAnswer');
  });
});

describe('a server', () => {
  async function own(settings: Record<string, unknown>) {
    const deployment = await new Deployment().start({ front: 'http', settings });
    onTestFinished(() => deployment.stop());
    return deployment;
  }

  it('asks an HTTP evaluator, bounds its answer, and finishes that proposal before it shuts down', async () => {
    let answer: (request: never) => Promise<unknown> = async () => 'x'.repeat(LIMITS.witnessBytes);
    const url = await listening(
      createServer(async (request, response) => {
        const body = JSON.parse(Buffer.concat(await request.toArray()).toString());
        response.end(JSON.stringify(await answer(body as never)));
      }),
    );
    const deployment = await own({ evaluators: { remote: { url } } });
    trustKey(deployment.folder, {
      role: 'evaluator',
      provider: 'remote',
      key: deployment.folder.createKey('remote'),
    });
    deployment.host.custody(true);
    const { branch } = await deployment.branch();
    const put = () => branch.put('m/a', 1, { requirements: [{ type: 'evaluator', provider: 'remote' }] });
    expect(await put()).toMatchObject({ disposition: 'Defer', detail: expect.stringContaining('BadAnswer') });

    let stopping: Promise<void> | undefined;
    answer = async (request) => {
      stopping = deployment.stop();
      await expect
        .poll(() =>
          fetch(`${deployment.url}/health/live`).then(
            ({ ok }) => ok,
            () => false,
          ),
        )
        .toBe(false);
      return witnessSigner({ data: deployment.folder.path, as: 'remote' })(request, 'fine');
    };
    expect(verdict(await put())).toBe('Commit WellFormedness null');
    await stopping;
  });

  it('limits the rate of one address, and says when to return', async () => {
    const { url } = await own({ limits: { requestsPerSecond: 1 } });
    const answers = await Promise.all(Array.from({ length: 10 }, () => fetch(`${url}/v1/trust`)));
    const refused = answers.find(({ ok }) => !ok)!;
    expect([refused.headers.get('retry-after'), await problem(Promise.resolve(refused))]).toEqual([
      '1',
      '429 RateLimited',
    ]);
  });

  it('is ready only while its log answers', async () => {
    const { url, host } = await own({ roles: ['gateway'] });
    expect((await fetch(`${url}/health/ready`)).status).toBe(200);
    await host.log.close();
    expect([(await fetch(`${url}/health/ready`)).status, (await fetch(`${url}/health/live`)).status]).toEqual(
      [503, 200],
    );
  });

  it('does not start an activator alone without Kafka', async () => {
    await expect(own({ roles: ['activator'] })).rejects.toThrow(/Set CK_KAFKA_BROKERS/);
  });

  it.each([
    [{ CK_PORT: 'eighty' }, /CK_PORT.*port/],
    [{ CK_LOG: 'mysql://user:secret@db' }, /^CK_LOG(?!.*secret).*sqlite:/],
    [{ CK_ROLES: 'gateway,writer' }, /CK_ROLES.*activator/],
    [{ CK_CONNECTORS: '{"email": ' }, /CK_CONNECTORS/],
    [{ CK_CONFIG: 'absent.json' }, /absent\.json/],
  ])('names the bad setting in %j', (env, message) => {
    expect(() => loadSettings(ck.folder, {}, env)).toThrow(message);
  });
});
