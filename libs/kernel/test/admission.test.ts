import { describe, expect, test } from 'vitest';
import { standardDocument } from '#canon';
import { outcomeOf, prepare, requireOwnKeys, screen, type Screened } from '#kernel';
import { canonicalJson, formatId, LIMITS, signEnvelope } from '#protocol';
import { ending, expectProtocolError, view } from './checks.js';
import { GENESIS, newBranch } from './scenes.js';
import { Agent, alice, bob, patch, proposalDigest, put, rawProposal, START, TRUST } from './world.js';

const setUp = () => newBranch({ genesis: GENESIS });

describe('an id has one outcome', () => {
  test.each([
    ['Commit', () => ({ operations: [put('memory/a', 1)] })],
    ['Reject', () => ({ operations: [patch('memory/later')] })],
    ['Quarantine', (agent: Agent) => ({ operations: [agent.effect('held')] })],
    ['Defer', () => ({ requirements: [{ type: 'evaluator', provider: 'judge' }] })],
  ])('an exact retry of a %s gets it again, and other bytes conflict', (disposition, fields) => {
    const { world, writer, branch } = setUp();
    const draft = writer.draft(fields(writer));
    const first = branch.submit(writer.sign(draft));
    expect(first.type).toBe(disposition);
    writer.write(put('memory/later', 1));
    world.now += 3_600_000;
    const before = view(branch.fold);
    expect(branch.submit(writer.sign(draft)).receipt).toEqual(first.receipt);
    expect(view(branch.fold)).toEqual(before);
    expectProtocolError(world, 'IdReuseConflict', () => writer.propose({ id: draft.id }));
    const respaced = `${rawProposal(draft, alice)} `;
    expectProtocolError(world, 'IdReuseConflict', () => branch.submit(writer.sign(draft, respaced)));
  });

  test('a revoked key can still fetch an earlier outcome, but cannot propose', () => {
    const { world, writer, branch } = setUp();
    const text = writer.sign(writer.draft());
    const { receipt } = branch.submit(text);
    branch.revoke(alice);
    expect(branch.submit(text).receipt).toEqual(receipt);
    expectProtocolError(world, 'DeadAllocation', () => writer.propose());
    expectProtocolError(world, 'DeadAllocation', () => writer.step('Prepare', { target: bob.key }));
  });

  test('of two proposals prepared on one head, one commits', () => {
    const { writer, branch } = setUp();
    const rivals = [1, 2].map((value) =>
      branch.prepare(writer.sign(writer.draft({ operations: [put('memory/a', value)] }))),
    );
    const endings = rivals.map((each) => ending(branch.conclude(each).receipt));
    expect(endings).toEqual(['Commit', 'ExpectedHead/StaleHead']);
    expect(branch.read('memory/a')).toBe(1);
  });

  test('a candidate prepared on a lagging fold cannot commit on the newer head', () => {
    const { world, writer, branch } = setUp();
    const lagging = branch.fold;
    writer.write(put('memory/a', 1));
    const envelope = branch.envelope(writer.sign(writer.draft({ operations: [put('memory/b', 2)] })));
    const screened = screen(envelope, world.env) as Screened;
    const { receipt } = branch.conclude(prepare(lagging, screened, {}, world.env));
    expect(ending(receipt)).toBe('CandidateBinding/CandidateBinding');
    expect([branch.read('memory/a'), branch.read('memory/b')]).toEqual([1, undefined]);
  });
});

describe('a protocol error writes nothing and leaves the id free', () => {
  test('bad framing or a bad outer signature', () => {
    const { world, writer, branch } = setUp();
    const text = writer.sign(writer.draft());
    const [header, payload] = text.split('.');
    const other = writer.sign(writer.draft()).split('.')[2];
    expectProtocolError(world, 'MalformedEnvelope', () => branch.submit(`${header}.${payload}`));
    expectProtocolError(world, 'Unauthenticated', () => branch.submit(`${header}.${payload}.${other}`));
    expectProtocolError(world, 'TooLarge', () => branch.submit(text.padEnd(LIMITS.envelopeBytes + 1)));
    expectProtocolError(world, 'MalformedEnvelope', () => branch.submitStep(text));
    expect(branch.submit(text).type).toBe('Commit');
  });

  test("another key's allocation, another branch's, or none", () => {
    const { world, writer, branch } = setUp();
    const elsewhere = world.create({ name: 'ada/other' });
    expectProtocolError(world, 'ForeignAllocation', () => new Agent(branch, bob, writer.scope).propose());
    expectProtocolError(world, 'UnknownAllocation', () =>
      new Agent(branch, alice, elsewhere.scope).propose(),
    );
    expectProtocolError(world, 'Forbidden', () => branch.allocate(bob));
    expect(writer.commit().id).toBe(formatId('proposals', writer.scope, 1));
  });

  test.each(['{"action":"Explode"}', '{"action":', '{"a":1,"a":2}'])(
    'the lifecycle request %s',
    (request) => {
      const { world, writer, branch } = setUp();
      const lid = writer.nextId('actions');
      const claims = { deployment: 'test', branch: branch.name, scope: writer.scope, lid };
      const text = signEnvelope({ typ: 'ck-lifecycle', ...claims }, request, alice);
      expectProtocolError(world, 'InvalidInput', () => branch.submitStep(text));
      expect(branch.submitStep(writer.signStep('Prepare', { target: bob.key }, lid)).receipt.id).toBe(lid);
    },
  );

  test("a lapsed key of the kernel's own is an outage", () => {
    const { world } = setUp();
    const keys = TRUST.keys.map((key) => (key.role === 'seal' ? { ...key, notAfter: START + 1 } : key));
    const env = { ...world.env, trust: { ...TRUST, keys } };
    requireOwnKeys(env, START);
    expectProtocolError(world, 'Unavailable', () => requireOwnKeys(env, START + 1));
  });
});

describe('the signed proposal', () => {
  test.each([
    ['deployment', 'other'],
    ['branch', 'ada/other'],
    ['signer', bob.key],
    ['id', `0-${'0'.repeat(40)}.p0`],
  ])("must repeat the envelope's %s", (field, value) => {
    const { writer, branch } = setUp();
    const draft = writer.draft();
    const outcome = outcomeOf(
      branch.submit(writer.sign(draft, rawProposal({ ...draft, [field]: value }, alice))),
    );
    expect(outcome).toMatchObject({ stage: 'ProposalAuth', detail: expect.stringContaining(`"${field}"`) });
  });

  test.each([
    ['bytes that are not UTF-8', Uint8Array.of(0xff, 0xfe), 'Decode/DecodeFailure'],
    ['no bytes', new Uint8Array(), 'Decode/DecodeFailure'],
    ['half a surrogate pair', '{"signature":"","transition":{"a":"\\ud83d"}}', 'Decode/DecodeFailure'],
    [
      'a document without a kind',
      canonicalJson({ signature: '', transition: standardDocument({ note: 'x' }) }),
      'Canonicalize/CanonicalizationFailure',
    ],
  ])('gets a durable Reject for %s', (_, raw, expected) => {
    const { writer, branch } = setUp();
    expect(ending(branch.submit(writer.sign(writer.draft(), raw)).receipt)).toBe(expected);
  });

  test('commits under the same digest in another JSON-LD spelling', async () => {
    const { world, writer, branch } = setUp();
    const draft = writer.draft({ operations: [put('memory/a', [2, 1, 2])] });
    const digest = proposalDigest(draft);
    const raw = canonicalJson({ signature: alice.sign(digest), transition: [standardDocument(draft)] });
    const screened = screen(branch.envelope(writer.sign(draft, raw)), world.env);
    expect(screened).toBeInstanceOf(Promise);
    const { receipt } = branch.conclude(prepare(branch.fold, await screened, {}, world.env));
    expect(receipt).toMatchObject({ disposition: 'Commit', proposal: { digest } });
    expect(branch.read('memory/a')).toEqual([2, 1, 2]);
  });
});

describe('time', () => {
  test('a deadline must lie a full margin ahead', () => {
    const { writer } = setUp();
    const deadline = START + LIMITS.deadlineMarginMs;
    expect(ending(writer.propose({ deadline }))).toBe('Commit');
    expect(ending(writer.propose({ deadline: deadline - 1 }))).toBe('AcquisitionTime/ExpiredAtPreparation');
  });

  test('a clock that runs backwards revives no deadline', () => {
    const { world, writer } = setUp();
    world.now = START + 100_000;
    writer.commit();
    world.now = START;
    const outcome = writer.propose({ deadline: START + 60_000 });
    expect(ending(outcome)).toBe('AcquisitionTime/ExpiredAtPreparation');
    expect(outcome.receipt.issuedAt).toBe(START + 100_000);
  });

  test('the clock is read to prepare and at each freshness check', () => {
    const { world, writer } = setUp();
    world.readings = [START + 1, START + 2, START + 3, START + 4];
    expect(writer.commit().receipt).toMatchObject({
      startedAt: START + 1,
      checks: { FreshnessInitial: { time: START + 2 }, FreshnessFinal: { time: START + 3 } },
      issuedAt: START + 3,
    });
    expect(world.readings).toEqual([START + 4]);
  });
});
