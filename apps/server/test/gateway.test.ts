import { describe, expect, it } from 'vitest';
import { accessToken } from '#client';
import { LIMITS, parseEnvelope, ROUTES, signEnvelope } from '#protocol';
import { committed } from '../../../test/support/assertions.js';
import { deployed } from '../../../test/support/deployment.js';
import { withFields } from '../../../test/support/raw-requests.js';
import { problem } from './problem.js';

const ck = deployed(() => ({ front: 'http' }));
const post = (path: string, body: string | Uint8Array) => fetch(ck.url + path, { method: 'POST', body });
const tokenOf = (lifetimeMs?: number, deployment = ck.host.trust.deployment) =>
  accessToken(ck.folder.signer('admin'), deployment, lifetimeMs);
const get = (path: string, token = tokenOf()) =>
  fetch(ck.url + path, { headers: { authorization: `Bearer ${token}` } });

describe('protocol errors', () => {
  it('write nothing and consume no id', async () => {
    const { name, branch, granted } = await ck.branch();
    await granted('other', '');
    const envelope = await branch.sign({ operations: [{ op: 'put', path: 'm/a', value: 1 }] });
    const { header, payload } = parseEnvelope('ck-proposal', envelope);
    const [admin, other] = [ck.folder.signer('admin'), ck.folder.signer('other')];
    const unknown = `1-${'a'.repeat(40)}`;
    const { revision } = await ck.host.runtime.branch(name);
    const cases: [string | Uint8Array, string][] = [
      ['', '400 MalformedEnvelope'],
      ['{"not": "a JWS"}', '400 MalformedEnvelope'],
      [Uint8Array.of(0xc3, 0x28, 0x2e), '400 InvalidInput'],
      [envelope.replace(/\.[^.]+$/, `.${admin.sign('something else')}`), '401 Unauthenticated'],
      [withFields(envelope, { signer: other.key }, other), '403 ForeignAllocation'],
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
    expect(await problem(post('/v1/proposals', withFields(envelope, { note: 'changed' }, admin)))).toBe(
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
