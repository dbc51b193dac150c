import { join } from 'node:path';
import Database from 'better-sqlite3';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { connect, type Branch, type Client } from '#client';
import { DataFolder } from '#keys';
import { canonicalJson, LIMITS, randomNonce, signEnvelope } from '#protocol';
import { DEFAULT_RUNTIME_LIMITS } from '#runtime';
import { committed } from './support/deployment.js';
import { serve } from './support/processes.js';
import { send, withFields, withPayload, type Reply } from './support/raw-requests.js';
import { scratch } from './support/scratch.js';

const MIB = 1024 * 1024;
const HEAP_MIB = 512;

const folder = new DataFolder(scratch());
folder.initialise();
const signer = folder.signer('admin');
let server: Awaited<ReturnType<typeof serve>>;
let ck: Client;
let branch: Branch;
let branches = 0;

beforeAll(async () => {
  server = await serve(folder.path, { CK_LOG_LEVEL: 'error' }, [`--max-old-space-size=${HEAP_MIB}`]);
  ck = await connect({ url: server.url, data: folder.path });
  await nextBranch();
});
afterAll(() => ck.close());

async function nextBranch() {
  committed(await ck.createBranch(`s/${++branches}`));
  branch = ck.branch(`s/${branches}`);
}

// Whatever a test sent, it moved no head, and the same process still takes writes.
afterEach(async () => {
  const { seq } = await branch.head();
  await nextBranch();
  expect([seq, server.child.exitCode]).toEqual([0, null]);
});

const propose = (envelope: string | Uint8Array) => send(server.url, '/v1/proposals', envelope);
const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, n) => make(n));
const nested = (depth: number) => JSON.parse('['.repeat(depth) + ']'.repeat(depth));
const put = (value: unknown, path = 'm/a') => ({ op: 'put', path, value });
const patch = (steps: object[]) => ({ op: 'patch', path: 'm/a', patch: steps });
const policy = (rules: object[]) => ({ authority: [{ op: 'policy', policy: { rules } }] });
const rule = (name: string, when = 'false') => ({ name, when, decision: 'Reject' });
const grant = (n: number) => ({
  op: 'grant',
  grant: { principal: 'writer', actions: ['read'], prefix: `m/${n}` },
});
const effect = (scope: string, n: number) => ({
  op: 'effect',
  id: `${scope}.e${n}`,
  connector: 'c',
  payload: 0,
});
const copy = (to: string) => ({ op: 'copy', from: '', path: `/${to}` });

describe('a proposal past a limit', () => {
  // The pattern shows that this limit refused it, and no other fault.
  it.each<[string, RegExp, (scope: string) => object]>([
    ['its size', /maxBytes/, () => ({ operations: [put('v'.repeat(LIMITS.proposalBytes))] })],
    ['its nesting', /128/, () => ({ operations: [put(nested(129))] })],
    ["a value's nesting", /100/, () => ({ operations: [put(nested(101))] })],
    ['operations', /10000/, () => ({ operations: times(10_001, (n) => put(0, `m/${n}`)) })],
    ['effects', /1000/, (scope) => ({ operations: times(1001, (n) => effect(scope, n)) })],
    [
      'requirements',
      /16/,
      () => ({ requirements: times(17, (n) => ({ type: 'evaluator', provider: `p${n}` })) }),
    ],
    [
      'steps of a patch',
      /1000/,
      () => ({ operations: [put({}), patch(times(1001, () => ({ op: 'add', path: '/a', value: 0 })))] }),
    ],
    [
      'a patch that doubles its record',
      /524288/,
      () => ({ operations: [put({}), patch(times(40, (n) => copy(`k${n}`)))] }),
    ],
    [
      'the work of patches',
      /16777216/,
      () => ({
        operations: [
          put({ v: 'v'.repeat(200_000) }),
          ...times(100, () => patch([{ op: 'copy', from: '/v', path: '/w' }])),
        ],
      }),
    ],
    ['a record', /524288/, () => ({ operations: [put({ v: 'v'.repeat(300_000) }), patch([copy('twin')])] })],
    ['the bytes of a path', /1024/, () => ({ operations: [put(0, `m/${'p'.repeat(1023)}`)] })],
    ['the segments of a path', /32/, () => ({ operations: [put(0, times(33, () => 'm').join('/'))] })],
    ['a note', /1024/, () => ({ note: 'n'.repeat(1025) })],
    ['components', /256/, () => ({ schemas: times(257, (n) => ({ component: `c${n}`, schema: {} })) })],
    ['a schema', /65536/, () => ({ schemas: [{ component: 'm', schema: { title: 't'.repeat(65_536) } }] })],
    ['grants', /1000/, () => ({ authority: times(1001, grant) })],
    ['rules', /100/, () => policy(times(101, (n) => rule(`r${n}`)))],
    ['a rule', /4096/, () => policy([rule('r', `${' '.repeat(4096)}false`)])],
    [
      'the margin of its deadline',
      /deadline/,
      () => ({ deadline: Date.now() + LIMITS.deadlineMarginMs - 1 }),
    ],
  ])('on %s is rejected', async (_, limit, fields) => {
    const envelope = await branch.sign({});
    const { scope } = JSON.parse(Buffer.from(envelope.split('.')[0]!, 'base64url').toString());
    const { body } = await propose(withFields(envelope, fields(scope), signer));
    expect([body.disposition, body.detail]).toEqual(['Reject', expect.stringMatching(limit)]);
  });

  it('that is all opening brackets is rejected', async () => {
    const { body } = await propose(withPayload(await branch.sign({}), '['.repeat(500_000), signer));
    expect(body).toMatchObject({ disposition: 'Reject', stage: 'Decode' });
  });
});

describe('a request past a limit', () => {
  const command = (fields: object) => {
    const common = { deployment: ck.trust.deployment, id: randomNonce(), deadline: Date.now() + 60_000 };
    const text = canonicalJson({ ...common, type: 'Allocate', branch: branch.name, ...fields });
    return send(server.url, '/v1/commands', signEnvelope({ typ: 'ck-command' }, text, signer));
  };
  const tooLong = { 'content-length': LIMITS.envelopeBytes + 1 };

  it.each<[string, string, RegExp, () => Promise<Reply>]>([
    [
      'a body, before it is sent,',
      'TooLarge',
      /1000000/,
      () => send(server.url, '/v1/proposals', '', tooLong),
    ],
    ['a command', 'TooLarge', /131072/, () => command({ id: 'i'.repeat(LIMITS.commandBytes) })],
    [
      'a handoff',
      'TooLarge',
      /131072/,
      () => send(server.url, '/v1/lifecycle', 'a'.repeat(LIMITS.commandBytes + 1)),
    ],
    ["a branch's name", 'InvalidInput', /512/, () => command({ branch: `s/${'b'.repeat(511)}` })],
    [
      "a command's deadline",
      'InvalidInput',
      /15 minutes/,
      () => command({ deadline: Date.now() + 20 * 60_000 }),
    ],
  ])('on %s is refused', async (_, code, limit, request) => {
    expect((await request()).body).toMatchObject({ code, detail: expect.stringMatching(limit) });
  });
});

it('refuses a flood larger than its heap as retryable while the log is stalled', async () => {
  // It expects another head, so that it gets a Reject in the end.
  const operations = [{ op: 'put', path: 'm/a', value: 'v'.repeat(500_000) }] as const;
  const envelope = Buffer.from(await branch.sign({ operations }, { expect: '0'.repeat(64) }));
  const lock = new Database(join(folder.path, 'log.db'));
  lock.exec('BEGIN IMMEDIATE');

  // There are more senders than the server will hold requests, so the rest keep coming back.
  const replies: Reply[] = [];
  const enough = Math.ceil((1.1 * HEAP_MIB * MIB) / envelope.length);
  let sent = 0;
  const senders = times(80, async () => {
    while (sent++ < enough) replies.push(await propose(envelope));
  });
  await Promise.race(senders);
  const metrics = await (await fetch(`${server.url}/metrics`)).text();
  const refusals = [...replies];
  lock.close();
  await Promise.all(senders);

  const gauge = (name: string) => Number(new RegExp(`^${name} (.*)`, 'm').exec(metrics)?.[1]);
  expect(gauge('ck_pending_bytes')).toBeLessThanOrEqual(DEFAULT_RUNTIME_LIMITS.pendingBytes);
  expect(gauge('process_resident_memory_bytes')).toBeLessThan(HEAP_MIB * MIB);
  expect(refusals.filter(({ body }) => body.code === 'Overloaded').length).toBeGreaterThan(enough / 2);
  for (const refusal of refusals)
    expect(refusal).toMatchObject({ status: 503, retryAfter: '1', body: { retryable: true } });
  expect((await propose(envelope)).body).toMatchObject({ disposition: 'Reject', stage: 'ExpectedHead' });
  expect(await branch.attempts({ disposition: 'Reject' })).toHaveLength(1);
});
