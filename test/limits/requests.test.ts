import { describe, expect, it } from 'vitest';
import { canonicalJson, formatId, LIMITS, parseEnvelope, signEnvelope } from '#protocol';
import { committed } from '../support/assertions.js';
import { times } from '../support/lists.js';
import { send, withFields, type Reply } from '../support/raw-requests.js';
import { cappedServer } from './capped-server.js';

const MINUTE = 60_000;
const server = cappedServer();
const read = (path: string, headers = server.bearer()) =>
  send(server.url, `${path}branch=${server.branch.name}`, undefined, headers);
const refusal = (code: string, limit: RegExp) => ({ code, detail: expect.stringMatching(limit) });

async function prepareHandoff(reason: string) {
  const { deployment, branch, scope } = parseEnvelope('ck-proposal', await server.branch.sign({})).header;
  const { writer, epoch, dirSeq } = await server.branch.show();
  const request = { action: 'Prepare', target: writer, expected: { writer, epoch, dirSeq }, reason };
  const header = {
    typ: 'ck-lifecycle',
    deployment,
    branch,
    scope,
    lid: formatId('actions', scope, 0),
  } as const;
  return send(server.url, '/v1/lifecycle', signEnvelope(header, canonicalJson(request), server.admin));
}

describe('a request past a limit', () => {
  const allocate = (fields: object) => server.command({ type: 'Allocate', ...fields });
  const tooLong = { 'content-length': LIMITS.envelopeBytes + 1 };

  it.each<[string, string, RegExp, () => Promise<Reply>]>([
    [
      'a body, before it is sent,',
      'TooLarge',
      /1000000/,
      () => send(server.url, '/v1/proposals', '', tooLong),
    ],
    ['a command', 'TooLarge', /131072/, () => allocate({ id: 'i'.repeat(LIMITS.commandBytes) })],
    [
      'a handoff',
      'TooLarge',
      /131072/,
      () => send(server.url, '/v1/lifecycle', 'a'.repeat(LIMITS.commandBytes + 1)),
    ],
    ["a handoff's reason", 'InvalidInput', /1024/, () => prepareHandoff('é'.repeat(513))],
    ["a branch's name", 'InvalidInput', /512/, () => allocate({ branch: `s/${'b'.repeat(511)}` })],
    [
      "a command's deadline",
      'InvalidInput',
      /15 minutes/,
      () => allocate({ deadline: Date.now() + 20 * MINUTE }),
    ],
    [
      "a token's lifetime",
      'Unauthenticated',
      /60 minutes/,
      () => read('/v1/records?', server.bearer(server.admin, 65 * MINUTE)),
    ],
    ["a page's items", 'InvalidInput', /1000/, () => read('/v1/records?limit=1001&')],
  ])('on %s is refused', async (_, code, limit, request) => {
    expect((await request()).body).toMatchObject(refusal(code, limit));
  });
});

it('ends a page with the record that takes it past 4 MiB', async () => {
  for (const path of times(10, (n) => `m/${n}`))
    committed(await server.branch.put(path, 'v'.repeat(500_000)));
  expect((await read('/v1/records?limit=1000&')).body).toHaveProperty('next', 'm/8');
});

describe('as time passes', () => {
  it('a token ends', async () => {
    const headers = server.bearer(server.admin, 59 * MINUTE);
    expect((await read('/v1/records?', headers)).status).toBe(200);
    await server.setClock({ passMs: 60 * MINUTE });
    expect((await read('/v1/records?', headers)).body).toMatchObject(refusal('Unauthenticated', /expired/));
  });

  it.each([
    [55, { disposition: 'Commit' }],
    [61, { disposition: 'Reject', detail: expect.stringMatching(/context has expired/) }],
  ])('a creation after %i minutes of its context gives %o', async (minutes, outcome) => {
    const [branch, { admin }] = [`late/${minutes}`, server];
    const factOf = async (type: string) =>
      ((await server.command({ type, branch })).body as { fact: { digest: string; scope: string } }).fact;
    const [{ digest }, { scope }] = [await factOf('OpenCreation'), await factOf('Allocate')];
    const { header, payload } = parseEnvelope('ck-proposal', await server.branch.sign({}));
    const id = formatId('proposals', scope, 0);
    const creation = withFields(
      signEnvelope({ ...header, branch, scope, pid: id }, payload, admin),
      {
        branch,
        id,
        kind: 'BranchCreate',
        expected: { type: 'Absent' },
        epoch: 0,
        dirSeq: 0,
        reference: { context: digest, writer: admin.key },
      },
      admin,
    );
    await server.setClock({ passMs: minutes * MINUTE });
    expect((await server.propose(creation)).body).toMatchObject(outcome);
  });

  it('a scope ends after 7 idle days', async () => {
    const DAY = 24 * 60 * MINUTE;
    const signed = async () => (await server.agent()).branch.sign({}, { expiresInMs: 30 * DAY });
    const [first, second] = [await signed(), await signed()];
    await server.setClock({ passMs: 7 * DAY - 10 * MINUTE });
    expect((await server.propose(first)).body.disposition).toBeDefined();
    await server.setClock({ passMs: 20 * MINUTE });
    expect((await server.propose(second)).body).toMatchObject(refusal('DeadAllocation', /idle/));
  });

  it.each([
    ['jumps ahead', 11, /jumped 11 minutes ahead/],
    ["is behind the branch's last event", -15, /behind the last event of this branch/],
  ])('a clock that %s decides nothing until it is right', async (_, minutes, cause) => {
    await server.setClock({ passMs: 60 * MINUTE });
    committed(await server.branch.put('m/a', 1));
    const envelope = await server.branch.sign({});
    await server.setClock({ wrongMs: minutes * MINUTE });
    const { body } = await server.propose(envelope);
    await server.setClock({ wrongMs: 0 });
    expect(body).toMatchObject({ ...refusal('Unavailable', cause), retryable: true });
    expect((await server.propose(envelope)).body.disposition).toBe('Commit');
  });
});
