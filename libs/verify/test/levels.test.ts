import { describe, expect, it } from 'vitest';
import * as kernel from '#kernel';
import { DEFAULT_GENESIS, signObject, type Authority, type Receipt, type Trust } from '#protocol';
import { verify, verifyReceipt } from '#verify';
import { admin, alice, bob, put, SIGNERS, TRUST, World } from '../../kernel/test/world.js';
import type { Agent, TestBranch } from '../../kernel/test/world.js';
import { plainPath } from './plain-tree.js';
import { exported, leavesOf, shortHistory, statuses, textOf } from './support.js';

const check = (branch: TestBranch, trust: Trust = TRUST) => verify(textOf(exported(branch)), trust);
const resigned = (receipt: object) => signObject((receipt as Receipt).type, receipt, SIGNERS.receipt).value;
const REFUSING: Authority = { ...DEFAULT_GENESIS, policy: { rules: [], default: 'Reject' } };
const changeKeys = (role: string, change: object): Trust => ({
  ...TRUST,
  keys: TRUST.keys.map((entry) => (entry.role === role ? { ...entry, ...change } : entry)),
});

/** A dishonest kernel with the real keys: it decides one proposal on a fold of its own choosing. */
function decideOn(lie: (fold: kernel.Branch) => kernel.Branch, agent: Agent, fields = {}) {
  const { branch } = agent;
  const honest = branch.fold;
  const text = agent.sign(agent.draft({ operations: [put('memory/a', 1)], ...fields }));
  branch.fold = lie(honest);
  const decision = kernel.conclude(branch.fold, branch.prepare(text), branch.world.env);
  branch.fold = honest;
  return decision.event;
}
const underRules = (authority: Authority) => (fold: kernel.Branch) => ({
  ...fold,
  accepted: { ...fold.accepted!, authority },
});

async function expectReplayFailure(branch: TestBranch, reason: RegExp) {
  const report = await check(branch);
  expect(statuses(report)).toBe('established established failed established');
  expect(report.problem).toMatchObject({
    revision: branch.stored.length - 1,
    reason: expect.stringMatching(reason),
  });
}

describe('a correctly signed record with a wrong decision', () => {
  it('fails Replay for a Commit that policy rejects', async () => {
    const writer = new World().create();
    writer.branch.allocate(admin).commit({ authority: [{ op: 'policy', policy: REFUSING.policy }] });
    const { receipt } = writer.branch.append(decideOn(underRules(DEFAULT_GENESIS), writer));
    expect(statuses(verifyReceipt(receipt, TRUST))).toBe('established established unavailable unavailable');
    await expectReplayFailure(
      writer.branch,
      /says Commit, but the inputs give Reject \(PolicyReject at Decision/,
    );
  });

  it('fails Replay for a Reject that should have committed', async () => {
    const writer = new World().create();
    writer.branch.append(decideOn(underRules(REFUSING), writer));
    await expectReplayFailure(writer.branch, /says Reject .* give Commit/);
  });

  it('fails Replay for a Commit whose root or content is not what the proposal derives', async () => {
    const writer = new World().create();
    const genesis = writer.branch.accepted.state;
    writer.write(put('memory/b', 2));
    writer.branch.append(
      decideOn((fold) => ({ ...fold, accepted: { ...fold.accepted!, state: genesis } }), writer),
    );
    await expectReplayFailure(writer.branch, /CandidateBinding/);

    const other = new World().create();
    const event = decideOn((fold) => fold, other);
    other.branch.append({
      ...event,
      content: { ...event.content!, changes: [{ path: 'memory/a', value: '2' }] },
    });
    await expectReplayFailure(other.branch, /content\.changes/);
  });

  it('fails Replay for an id that is decided twice', async () => {
    const writer = new World().create();
    const { id } = writer.write();
    const forget = (fold: kernel.Branch) => ({
      ...fold,
      allocations: fold.allocations.map((each) => ({ ...each, proposals: each.proposals.clear() })),
    });
    const event = decideOn(forget, writer, { id });
    writer.branch.fold = forget(writer.branch.fold);
    writer.branch.append(event);
    await expectReplayFailure(writer.branch, /decided before/);
  });

  it('fails Replay for a handoff step or a command that its key may not take', async () => {
    const posing = {
      ...TRUST,
      keys: [...TRUST.keys, { role: 'admin' as const, key: alice.key, notBefore: 0 }],
    };
    const [stepper, revoker] = [new World().create(), new World().create()];
    for (const { branch } of [stepper, revoker]) branch.world.env = { ...branch.world.env, trust: posing };
    stepper.step('Prepare', { target: bob.key });
    await expectReplayFailure(stepper.branch, /says Applied, but the inputs give Unauthorized/);
    revoker.branch.revoke(bob, { by: alice });
    await expectReplayFailure(revoker.branch, /would have refused/);
  });

  it('fails Replay for retention that was not due', async () => {
    const writer = new World().create();
    writer.write();
    writer.branch.retain({ type: 'ScopesClosed', scopes: [writer.scope] });
    await expectReplayFailure(writer.branch, /Nothing here calls for ScopesClosed/);
  });
});

describe('Replay', () => {
  it('reproduces both freshness checks at their own times, and retention that was due', async () => {
    const world = new World();
    const writer = world.create();
    for (const readings of [[1, 2, 3], [1, 70_000], [1, 2, 70_000], [70_000]]) {
      const draft = writer.draft();
      world.readings = readings.map((ms) => world.now + ms);
      writer.branch.submit(writer.sign(draft));
    }
    for (let count = 0; count < 3; count++)
      writer.write(...Array.from({ length: 700 }, () => writer.effect()));
    world.now += kernel.RETENTION.idleMs + 1;
    writer.branch.allocate(admin);
    const kinds = [...writer.branch.events.values()].map((event) =>
      event.type === 'Maintenance' ? event.record.fact.type : 'stage' in event.receipt && event.receipt.stage,
    );
    expect(kinds).toEqual(
      expect.arrayContaining([
        'FreshnessInitial',
        'FreshnessFinal',
        'AcquisitionTime',
        'Reclaimed',
        'ScopesClosed',
      ]),
    );
    expect((await check(writer.branch)).levels.replay).toBe(true);
  });

  it('passes over chunks that a failed append left behind', async () => {
    const creator = new World().branch().open(admin);
    const { branch } = creator;
    const imports = ['a', 'b'].map((key) => ({
      path: `m/${key}`,
      value: `"${key.repeat(400_000)}"`,
      base: undefined,
    }));
    const source = { branch: 'ada/old', head: { digest: 'a'.repeat(64), seq: 1 } };
    const text = creator.sign(creator.draft(creator.creation({ source })));
    const inputs = { source: { imports, schemas: [] } };
    const lost = kernel.conclude(branch.fold, branch.prepare(text, inputs), branch.world.env);
    branch.stored.push(kernel.encodeEvent(lost.event)[0]!);
    branch.fold = kernel.evolve(branch.fold, { type: 'Chunk' });
    expect(branch.submit(text, inputs).type).toBe('Commit');
    expect(await check(branch)).toMatchObject({ ok: true, events: 6, levels: { replay: true } });
  });

  it('is unavailable, and the export is not ok, when an object is missing', async () => {
    const { lines } = shortHistory();
    const { key: _key, signature: _signature, ...profile } = TRUST.profiles[0];
    const newer = signObject('ResourceProfileV1', { ...profile, version: 2, maxBytes: 10 }, admin).value;
    const edited = signObject('ResourceProfileV1', { ...profile, maxBytes: 10 }, admin).value;
    const cases: [unknown[], Trust, string][] = [
      [lines.with(4, { ...lines[4], payload: undefined }), TRUST, 'payload is missing'],
      [lines.with(0, { ...lines[0], restorations: [] }), TRUST, 'does not announce'],
      [lines, { ...TRUST, profiles: [newer] }, 'resource profile'],
      [lines, { ...TRUST, profiles: [edited] }, 'resource profile'],
    ];
    for (const [given, trust, reason] of cases) {
      const report = await verify(textOf(given), trust);
      expect(statuses(report)).toBe('established established unavailable established');
      expect(report).toMatchObject({ ok: false, problem: { reason: expect.stringContaining(reason) } });
    }
    const kept = await verify(textOf(lines), { ...TRUST, profiles: [newer, TRUST.profiles[0]] });
    expect(kept.levels.replay).toBe(true);
  });

  it('is unavailable for any record of another interpreter', async () => {
    const later = { interpreter: kernel.INTERPRETER_VERSION + 1 };
    const makers = [
      (writer: Agent) => writer.propose({ note: 1 }),
      (writer: Agent) => writer.step('Prepare', { target: bob.key }),
      (writer: Agent) => writer.branch.allocate(admin),
    ];
    for (const make of makers) {
      const writer = new World().create();
      const { branch } = writer;
      make(writer);
      const event = branch.events.get(branch.stored.length - 1)!;
      const changed =
        event.type === 'Maintenance'
          ? {
              ...event,
              record: signObject('MaintenanceV1', { ...event.record, ...later }, SIGNERS.allocator).value,
            }
          : { ...event, receipt: resigned({ ...event.receipt, ...later }) };
      branch.stored.splice(-1, 1, ...kernel.encodeEvent(changed as kernel.DecidedEvent));
      const report = await check(branch);
      expect(statuses(report)).toBe('established established unavailable established');
      expect(report.problem?.reason).toContain('version 2 of the interpreter');
    }
  });
});

describe('a correctly signed receipt', () => {
  const problemOf = (receipt: object) => verifyReceipt(resigned(receipt), TRUST).problem;

  it('fails Structural for an applied action whose row does not follow', () => {
    const { receipt } = new World().create().branch.allocate(admin).step('Prepare', { target: bob.key });
    expect(problemOf(receipt)).toBeUndefined();
    for (const post of [receipt.pre, { ...receipt.post, writer: bob.key }, { ...receipt.post, epoch: 1 }])
      expect(problemOf({ ...receipt, post })).toMatchObject({ level: 'structural' });
  });

  it("fails Structural for a reference that is not its kind's", () => {
    const { receipt } = new World().create().write();
    const { prospective } = receipt;
    const core = { ...prospective.core, auxRef: { type: 'Migration', migrator: receipt.raw } };
    expect(problemOf({ ...receipt, prospective: { ...prospective, core } })?.reason).toContain('auxiliary');
  });

  it('of a newer version says to upgrade', () => {
    expect(verifyReceipt({ type: 'CommitReceiptV2' }, TRUST).problem?.reason).toContain('Upgrade');
  });
});

describe('keys', () => {
  const { lines, world } = shortHistory();
  const under = async (trust: Trust) => statuses(await verify(textOf(lines), trust));

  it('stops at Structural for a key that is untrusted, or has another role', async () => {
    const stopped = 'established failed unavailable unavailable';
    expect(await under(changeKeys('receipt', { key: bob.key }))).toBe(stopped);
    expect(await under(changeKeys('allocator', { role: 'seal' }))).toBe(stopped);
    for (const role of ['seal', 'acquisition'])
      expect(await under(changeKeys(role, { key: bob.key }))).toBe(stopped);
    expect(await under({ ...TRUST, deployment: 'other' })).toBe(stopped);
    expect(await under(changeKeys('checkpoint', { key: bob.key }))).toBe(
      'established established established failed',
    );
  });

  it('accepts what a key signed before its end, and nothing after', async () => {
    const ended = { ...TRUST, keys: TRUST.keys.map((entry) => ({ ...entry, notAfter: world.now + 1 })) };
    expect(await under(ended)).toBe('established established established established');
    const { problem } = await verify(textOf(lines), changeKeys('receipt', { notAfter: world.now }));
    expect(problem).toMatchObject({ level: 'attested', revision: 4 });
  });

  it('refuses a checkpoint that an ended key dated before the receipt', async () => {
    const { branch } = new World().create();
    const end = (branch.world.now += 1000);
    const { receipt } = branch.allocate(alice).write();
    const signedAt = (time: number) => {
      branch.world.now = time;
      const all = exported(branch);
      const { revision, skeleton } = all.at(-1);
      const proof = plainPath(revision, leavesOf(branch));
      return { all, inclusion: { checkpoint: all[0].checkpoint, revision, skeleton, proof } };
    };
    expect(verifyReceipt(receipt, TRUST, signedAt(end).inclusion).levels.inclusion).toBe(true);

    const trust = changeKeys('checkpoint', { notAfter: end });
    const { all, inclusion } = signedAt(end - 1);
    const refused = { level: 'inclusion', reason: expect.stringContaining('signed before') };
    expect((await verify(textOf(all), trust)).problem).toMatchObject(refused);
    expect(verifyReceipt(receipt, trust, inclusion).problem).toMatchObject(refused);
  });

  it.each([
    [true, 'StaleAuthority'],
    [false, null],
  ])("reproduces a decision across an admin's end (known to the kernel: %s)", async (isKnown, reason) => {
    const { branch } = new World().create();
    const [operator, { world }] = [branch.allocate(admin), branch];
    const end = world.now + 1000;
    const trust = changeKeys('admin', { notAfter: end });
    if (isKnown) world.env = { ...world.env, trust };
    world.readings = [world.now, world.now, end];
    expect(operator.propose({ operations: [put('memory/a', 1)] }).receipt.reason).toBe(reason);
    world.now = end;
    expect((await check(branch, trust)).levels.replay).toBe(true);
  });

  it("reproduces a refusal that came shortly before a key's backdated listing, and no older one", async () => {
    const writer = new World().create();
    expect(writer.step('Prepare', { target: bob.key }).receipt.result).toBe('Unauthorized');
    const listed = (ago: number): Trust => ({
      ...TRUST,
      keys: [...TRUST.keys, { role: 'admin', key: alice.key, notBefore: writer.branch.world.now - ago }],
    });
    expect((await check(writer.branch, listed(4 * 60_000))).ok).toBe(true);
    expect((await check(writer.branch, listed(60 * 60_000))).findings.replay.status).toBe('failed');
  });
});

describe('two histories signed for one branch', () => {
  const historyOf = (...values: number[]) => {
    const writer = new World().create();
    for (const value of values) writer.write(put('memory/a', value));
    return exported(writer.branch);
  };
  const against = (later: unknown[], earlier: { checkpoint: string }[]) =>
    verify(textOf(later), TRUST, { since: earlier[0]!.checkpoint });

  it('each verify alone, and fail against each other', async () => {
    const [seen, continued, rival, longer] = [
      historyOf(1, 2),
      historyOf(1, 2, 3),
      historyOf(1, 9),
      historyOf(1, 9, 3),
    ];
    expect((await against(continued, seen)).ok).toBe(true);
    for (const history of [rival, longer]) {
      expect((await verify(textOf(history), TRUST)).ok).toBe(true);
      expect((await against(history, seen)).problem).toMatchObject({
        level: 'inclusion',
        reason: expect.stringContaining('two different histories'),
      });
    }
    expect((await against(seen, continued)).problem?.reason).toContain('lost events');
  });

  it('are found inside one log, even without content', async () => {
    const writer = new World().create();
    const { branch } = writer;
    const { accepted } = branch;
    writer.write(put('memory/a', 1));
    branch.fold = { ...branch.fold, accepted };
    writer.write(put('memory/a', 2));
    const bare = exported(branch, { content: false }).map((line) => ({ ...line, payload: undefined }));
    expect((await verify(textOf(bare), TRUST)).problem).toMatchObject({
      revision: 4,
      reason: expect.stringContaining('two histories'),
    });
  });

  it('are found when a checkpoint names a head that its events do not end with', async () => {
    const writer = new World().create();
    const { branch } = writer;
    const { accepted } = branch;
    writer.write();
    branch.fold = { ...branch.fold, accepted };
    expect((await check(branch)).problem?.reason).toContain('another head');
  });
});
