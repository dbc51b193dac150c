import { describe, expect, test } from 'vitest';
import { accessOf, RETENTION } from '#kernel';
import {
  DEFAULT_GENESIS,
  formatId,
  isAuthentic,
  LIMITS,
  maintenanceSchema,
  verifySignature,
  type Grant,
  type KernelError,
} from '#protocol';
import { auditedWorld, ending, expectProtocolError, plain } from './checks.js';
import { newBranch, repeatOutcome } from './scenes.js';
import {
  admin,
  alice,
  bob,
  carol,
  put,
  SIGNERS,
  START,
  stranger,
  TRUST,
  World,
  type Agent,
} from './world.js';

const reclaim = ({ branch, signer, scope }: Agent, proposals: number, effects = 0, by = signer) =>
  branch.command(by, { type: 'Reclaim', scope, proposals, effects });

describe('reclamation', () => {
  test('retires ids for good, also after a replay of the log', async () => {
    const { world, writer, branch } = newBranch();
    const effect = writer.effect();
    const text = writer.sign(writer.draft({ operations: [effect] }));
    branch.submit(text);
    const kept = writer.sign(writer.draft({ operations: [writer.effect()] }));
    const { receipt } = branch.submit(kept);
    reclaim(writer, 2, 1);
    branch.fold = await branch.refold();
    expect(plain(branch.fold.allocations.get(writer.scope))).toMatchObject({ effects: [1] });
    expect([...branch.fold.allocations.get(writer.scope)!.proposals.keys()]).toEqual([2]);
    expectProtocolError(world, 'RetiredIdentifier', () => branch.submit(text));
    expect(branch.submit(kept).receipt).toEqual(receipt);
    expect(ending(writer.propose({ operations: [effect] }))).toBe('EffectBinding/RetiredEffect');
  });

  test('stops at an undecided id, and never moves back', () => {
    const { world, writer } = newBranch();
    const gap = writer.nextId('proposals');
    writer.commit();
    expectProtocolError(world, 'PrefixNotFinal', () => reclaim(writer, 3));
    expectProtocolError(world, 'PrefixNotFinal', () => reclaim(writer, 1, 1));
    expect(writer.propose({ id: gap, deadline: 0 }).disposition).toBe('Reject');
    expect(reclaim(writer, 3).fact).toMatchObject({ type: 'Reclaimed', proposals: 3 });
    expectProtocolError(world, 'VersionConflict', () => reclaim(writer, 2));
  });

  test('an effect id stays free until a Commit accepts it', () => {
    const { writer } = newBranch();
    const operations = [writer.effect()];
    expect(ending(writer.propose({ operations, epoch: 1 }))).toBe('Lifecycle/OrdinaryLifecycle');
    expect(ending(writer.propose({ operations }))).toBe('Commit');
  });

  test('is for the owner and admins, and works on a frozen branch', () => {
    const { world, writer, branch } = newBranch();
    branch.fence(bob);
    const { row } = branch;
    expectProtocolError(world, 'ForeignAllocation', () => reclaim(writer, 1, 0, bob));
    reclaim(writer, 1, 0, admin);
    expect([branch.row, branch.fold.allocations.get(writer.scope)?.proposals.size]).toEqual([row, 0]);
  });

  test('closing a scope ends its decided ids and its gaps, and it never returns', () => {
    const { world, writer, branch } = newBranch();
    const unsent = writer.sign(writer.draft());
    const sent = writer.sign(writer.draft());
    branch.submit(sent);
    const close = { type: 'CloseScopes', scopes: [writer.scope] };
    expectProtocolError(world, 'ForeignAllocation', () => branch.command(bob, close));
    branch.command(alice, close);
    expect(branch.allocate(alice).scope).not.toBe(writer.scope);
    for (const text of [sent, unsent])
      expectProtocolError(world, 'UnknownAllocation', () => branch.submit(text));
  });
});

describe('automatic retention', () => {
  const { idsPerScope, rowsPerScope, scopesPerOwner, idleMs } = RETENTION;
  const spend = (agent: Agent) => agent.branch.submit(agent.sign(agent.draft({ deadline: 0 })));

  test("trims a busy scope's outcomes", () => {
    const { world, writer, branch } = newBranch({ world: new World() });
    const rows = () => branch.fold.allocations.get(writer.scope)!.proposals.size;
    repeatOutcome(writer, spend(writer), 2 * idsPerScope - 4);
    spend(writer);
    expect(rows()).toBe(2 * idsPerScope - 1);
    spend(writer);
    expect(rows()).toBe(idsPerScope);
    const id = formatId('proposals', writer.scope, idsPerScope - 1);
    expectProtocolError(world, 'RetiredIdentifier', () => writer.propose({ id }));
    expect(branch.fold.allocations.get(writer.scope)?.proposals.has(idsPerScope)).toBe(true);
  });

  test("trims a busy scope's effects", () => {
    const { writer, branch } = newBranch({ world: new World() });
    const first = writer.effect();
    writer.write(first);
    for (let batch = 0; batch < 3; batch += 1) {
      writer.write(...Array.from({ length: LIMITS.effects }, () => writer.effect()));
    }
    expect(branch.fold.allocations.get(writer.scope)?.effects.size).toBe(idsPerScope);
    expect(ending(writer.propose({ operations: [first] }))).toBe('EffectBinding/RetiredEffect');
  });

  test('closes a scope whose gap blocks the watermark', () => {
    const { writer, branch } = newBranch({ world: new World() });
    writer.nextId('proposals');
    repeatOutcome(writer, spend(writer), rowsPerScope - 4);
    spend(writer);
    expect(branch.fold.allocations.has(writer.scope)).toBe(true);
    spend(writer);
    expect(branch.fold.allocations.has(writer.scope)).toBe(false);
  });

  test("bounds one key's scopes however many clients come and go, and keeps the one in use", () => {
    const { world, writer, branch } = newBranch({ world: new World() });
    const others = branch.allocate(admin);
    const most = { scopes: 0, commands: 0 };
    for (let client = 0; client < 2 * scopesPerOwner; client += 1) {
      world.now += 10_000;
      branch.allocate(alice);
      if (client % 100 === 0) writer.commit();
      most.scopes = Math.max(most.scopes, branch.fold.allocations.size);
      most.commands = Math.max(most.commands, branch.fold.commands.size);
    }
    expect(most.scopes).toBeLessThanOrEqual(scopesPerOwner + 64);
    expect(most.commands).toBeLessThanOrEqual(64);
    expect([ending(writer.propose()), ending(others.propose())]).toEqual(['Commit', 'Commit']);
  });

  test('closes idle scopes of any key', () => {
    const { world, writer, branch } = newBranch();
    world.now += idleMs;
    const kept = branch.allocate(admin);
    expect(branch.fold.allocations.has(writer.scope)).toBe(true);
    world.now += 1;
    const latest = branch.allocate(admin);
    expect(new Set(branch.fold.allocations.keys())).toEqual(new Set([kept.scope, latest.scope]));
  });
});

describe('a command', () => {
  const onMain = (world: World, fields: object, signer = admin) =>
    world.signCommand(signer, { branch: 'ada/main', ...fields });

  test("gives a record that the allocator signed, at the stream's revision", () => {
    const { branch } = newBranch();
    const { revision } = branch.fold;
    const record = maintenanceSchema.parse(plain(branch.command(alice, { type: 'Allocate' })));
    expect(record).toMatchObject({ revision, key: SIGNERS.allocator.key, command: { principal: alice.key } });
    expect(isAuthentic('MaintenanceV1', record, verifySignature)).toBe(true);
  });

  test('is applied once: a replay finds its record, and later its deadline', () => {
    const { world, branch } = newBranch();
    branch.revoke(bob);
    const text = onMain(world, { type: 'Reinstate', principal: bob.key, replaces: 1 });
    const { revision } = branch.fold;
    world.submitCommand(text);
    branch.revoke(bob);
    expect(world.submitCommand(text)).toBe(revision);
    world.now += 60_000;
    for (let count = 0; count < 64; count += 1) branch.allocate(admin);
    world.now = START;
    expectProtocolError(world, 'ExpiredCommand', () => world.submitCommand(text));
    expect(branch.fold.revoked.has(bob.key)).toBe(true);
  });

  test("cannot be blocked by another key's use of its id", () => {
    const { world } = newBranch();
    const allocate = { type: 'Allocate', id: 'a'.repeat(32) };
    world.submitCommand(onMain(world, allocate, alice));
    expect(world.submitCommand(onMain(world, allocate))).toMatchObject({ fact: { owner: admin.key } });
  });

  test.each([
    ['WrongDeployment', { type: 'Allocate', deployment: 'other' }],
    ['ExpiredCommand', { type: 'Allocate', deadline: START }],
    ['InvalidInput', { type: 'Allocate', deadline: START + LIMITS.commandLifetimeMs + 1 }],
    ['InvalidInput', { type: 'Explode' }],
    ['NotFound', { type: 'Allocate', branch: 'ada/absent' }],
    ['VersionConflict', { type: 'Delegate', principal: bob.key, epoch: 1, replaces: 0 }],
    ['VersionConflict', { type: 'Delegate', principal: bob.key, epoch: 0, replaces: 1 }],
    ['VersionConflict', { type: 'Revoke', principal: bob.key, permanent: false, replaces: 1 }],
    ['VersionConflict', { type: 'Reinstate', principal: bob.key, replaces: 1 }],
  ] as const)('gives %s for %j', (code, fields) => {
    const { world } = newBranch();
    expectProtocolError(world, code, () => world.submitCommand(onMain(world, fields)));
  });

  test('does not tell a stranger whether the branch exists', () => {
    const { world } = newBranch();
    const refusalOn = (name: string) => {
      try {
        return world.branch(name).allocate(stranger);
      } catch (error) {
        const { code, message } = error as KernelError;
        return { code, message: message.replace(name, 'NAME') };
      }
    };
    expect(refusalOn('ada/main')).toMatchObject({ code: 'Forbidden' });
    expect(refusalOn('ada/absent')).toEqual(refusalOn('ada/main'));
  });
});

describe('a subject', () => {
  test('lets only its creators and admins create branches, and only admins change it', () => {
    const { world } = newBranch();
    const next = world.branch('ada/next');
    const rules = { type: 'ConfigureSubject', subject: 'ada', creators: [bob.key], genesis: DEFAULT_GENESIS };
    expectProtocolError(world, 'Forbidden', () => next.open(bob));
    expectProtocolError(world, 'Forbidden', () => world.branch('eve/main').open(alice));
    expectProtocolError(world, 'Forbidden', () => world.command(alice, { ...rules, replaces: 1 }));
    expectProtocolError(world, 'VersionConflict', () => world.command(admin, { ...rules, replaces: 0 }));
    expectProtocolError(world, 'AlreadyExists', () => world.branch().open(alice));
    next.open(alice);
    expect([...world.subject().branches].sort()).toEqual(['ada/main', 'ada/next']);
  });

  test('refuses a genesis policy that does not compile', () => {
    const world = auditedWorld();
    const policy = { rules: [{ name: 'broken', when: '(', decision: 'Reject' as const }] };
    expect(() => world.configure([], { ...DEFAULT_GENESIS, policy })).toThrow('"broken" is not valid');
  });

  test.each<[string, Grant[]]>([
    ['no grant', []],
    ['only some actions', [{ principal: 'admin', actions: ['read', 'write'], prefix: '' }]],
    ['a grant that expires', [{ principal: 'admin', actions: ['*'], prefix: '', expiresAt: START + 1 }]],
  ])('refuses a genesis profile that gives admins %s', (_, grants) => {
    expect(() => auditedWorld().configure([], { ...DEFAULT_GENESIS, grants })).toThrow('must grant "*"');
  });

  test('of two creators one wins, and the other gains nothing', () => {
    const world = auditedWorld();
    world.configure([alice, bob]);
    const branch = world.branch();
    const [first, second] = [branch.open(alice), branch.open(bob)];
    const prepared = [first, second].map((agent) =>
      branch.prepare(agent.sign(agent.draft(agent.creation()))),
    );
    expect(prepared.map((each) => ending(branch.conclude(each).receipt))).toEqual([
      'Commit',
      'TargetLookup/TargetAlreadyExistsAtActivation',
    ]);
    expect(ending(second.propose({ operations: [put('memory/a', 1)] }))).toBe('Lifecycle/OrdinaryLifecycle');
    expect(accessOf(branch.fold, bob.key, TRUST, START).read).toEqual([]);
  });

  test('a creator that is struck off cannot use the renewed context', () => {
    const world = auditedWorld();
    world.configure([alice]);
    const former = world.branch().open(alice);
    world.configure([bob]);
    world.branch().open(bob);
    expect(ending(former.propose(former.creation()))).toBe('PolicyAuthorization/PreparationUnauthorized');
  });

  test('a context is reused while fresh, and renewed when half spent', () => {
    const world = auditedWorld();
    const opened = () => world.branch().open(admin).branch.fold.context?.digest;
    const first = opened();
    world.now += LIMITS.creationContextLifetimeMs / 2 - 1;
    expect(opened()).toBe(first);
    world.now += 1;
    expect(opened()).not.toBe(first);
  });

  test('an admin can create a branch for another writer', () => {
    const branch = auditedWorld().branch();
    const operator = branch.open(admin);
    operator.commit(operator.creation({ writer: carol.key }));
    expect(ending(branch.allocate(carol).propose({ operations: [put('memory/a', 1)] }))).toBe('Commit');
  });

  test('a revocation there is inherited by new branches, for good', () => {
    const world = auditedWorld();
    world.configure([alice, bob]);
    world.command(admin, { type: 'RevokeOnSubject', subject: 'ada', principal: bob.key, replaces: 1 });
    const branch = world.branch();
    expectProtocolError(world, 'Forbidden', () => branch.open(bob));
    const writer = branch.open(alice);
    expectProtocolError(world, 'Forbidden', () => branch.allocate(bob));
    writer.commit(writer.creation());
    expectProtocolError(world, 'Forbidden', () => branch.delegate(bob));
    const reinstate = { type: 'Reinstate', principal: bob.key, replaces: 0 };
    expectProtocolError(world, 'Forbidden', () => branch.command(admin, reinstate));
  });
});
