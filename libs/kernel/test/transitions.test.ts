import { describe, expect, test } from 'vitest';
import { accessOf } from '#kernel';
import { digestOf, PROTECTED_COMPONENTS, type Migrator, type Outcome, type Rule } from '#protocol';
import { EMPTY_STATE, listRecords, schemaOf } from '#state';
import { auditedWorld, ending, expectProtocolError } from './checks.js';
import { ANY_SCHEMA, contentOf, GENESIS, MIGRATOR, sceneOf, WRITER_KINDS } from './scenes.js';
import { admin, alice, bob, carol, put, remove, START, TRUST } from './world.js';
import type { Agent, Fields, TestBranch } from './world.js';

const MALFORMED = 'StaticValidation/MalformedProposal';
const UNDERIVABLE = 'CandidateDerivation/CandidateDerivation';
const UNAUTHORIZED = 'PolicyAuthorization/PreparationUnauthorized';

const records = (branch: TestBranch) =>
  Object.fromEntries(
    [...listRecords(branch.accepted.state, '')].map(({ path }) => [path, branch.read(path)]),
  );

function setPolicy(branch: TestBranch, rules: Rule[], ...migrators: Migrator[]): void {
  const policy = { rules, migrators: migrators.map((each) => digestOf('MigratorV1', each)) };
  branch.allocate(admin).commit({ authority: [{ op: 'policy', policy }] });
}

const GUARD: Rule = { name: 'guard', when: "changes.exists(c, c.path == 'memory/a')", decision: 'Reject' };

function restore(agent: Agent, seq: number, reference: Fields = {}, fields: Fields = {}): Outcome {
  const checkpoint = agent.branch.heads[seq]!;
  const whole = { checkpoint: checkpoint.head, mask: { prefixes: [''], paths: [] } };
  return agent.propose(
    { kind: 'Restoration', reference: { ...whole, ...reference }, ...fields },
    { checkpoint },
  );
}

describe('admission by kind', () => {
  test.each(WRITER_KINDS)('%s needs an Active row', (kind) => {
    const { branch, fields, inputs } = sceneOf(kind);
    const target = branch.fence(bob);
    for (const agent of [target, branch.allocate(admin)]) {
      expect(ending(agent.propose(fields, inputs))).toBe('Lifecycle/OrdinaryLifecycle');
    }
  });

  test.each([...WRITER_KINDS, 'HandoffActivate' as const])('%s cannot expect absence', (kind) => {
    const { agent, fields, inputs } = sceneOf(kind);
    const outcome = agent.propose({ ...fields, expected: { type: 'Absent' } }, inputs);
    expect(ending(outcome)).toBe('ExpectedHead/StaleHead');
  });

  test('HandoffActivate needs a fence, not just a Prepare', () => {
    const { agent, branch } = sceneOf('Ordinary');
    branch.allocate(admin).step('Prepare', { target: alice.key });
    expect(ending(agent.propose(agent.activation()))).toBe('Lifecycle/HandoffLifecycle');
  });

  test('HandoffActivate binds the current epoch as well as the reserved one', () => {
    const { agent, fields } = sceneOf('HandoffActivate');
    expect(ending(agent.propose({ ...fields, epoch: 0 }))).toBe('HandoffRevision/StaleEpoch');
  });

  test.each(['epoch', 'dirSeq'])('BranchCreate needs a zero %s', (counter) => {
    const { agent, fields } = sceneOf('BranchCreate');
    expect(ending(agent.propose({ ...fields, [counter]: 1 }))).toBe(MALFORMED);
  });
});

describe('restoration', () => {
  test('takes masked paths from the checkpoint, and leaves the rest', () => {
    const writer = auditedWorld().create({ genesis: GENESIS });
    writer.write(put('m/a', 1), put('m/b', 1), put('n/a', 1), put('n/b', 1));
    writer.write(put('m/a', 2), remove('m/b'), put('m/c', 2), put('n/a', 2), put('n/b', 2));
    expect(ending(restore(writer, 1, { mask: { prefixes: ['m'], paths: ['n/a'] } }))).toBe('Commit');
    expect(records(writer.branch)).toEqual({ 'm/a': 1, 'm/b': 1, 'n/a': 1, 'n/b': 2 });
  });

  test('brings back no access, writer or policy, and fires no effect', () => {
    const world = auditedWorld();
    const writer = world.create({ genesis: GENESIS });
    const { branch } = writer;
    const tool = branch.enrol(carol, { actions: ['read', 'write', 'transition:Ordinary'], prefix: '' });
    const { seq } = writer.write(put('memory/a', 1), writer.effect()).head;
    branch.revoke(carol);
    branch.allocate(admin).commit({ authority: [{ op: 'withdraw', principal: carol.key, prefix: '' }] });
    setPolicy(branch, []);
    const successor = branch.handOff(bob);
    successor.write(put('memory/a', 2));
    const before = branch.accepted;

    const outcome = restore(successor, seq);
    expect([ending(outcome), branch.read('memory/a')]).toEqual(['Commit', 1]);
    expect(branch.accepted.authority).toEqual(before.authority);
    expect(branch.row).toEqual({
      ...before.row,
      head: { seq: before.row.head.seq + 1, digest: expect.any(String) },
    });
    expect(branch.events.get(branch.fold.revision - 1)).toMatchObject({
      receipt: { candidate: { effects: [] } },
      content: { effects: [] },
    });
    expect(accessOf(branch.fold, carol.key, TRUST, START).visible).toBe(false);
    expectProtocolError(world, 'DeadAllocation', () => tool.propose());
    expect(ending(writer.propose())).toBe('Lifecycle/OrdinaryLifecycle');
  });

  test('does not free the id of an effect that it goes back past', () => {
    const { agent } = sceneOf('Ordinary');
    const effect = agent.effect();
    agent.write(effect);
    expect(ending(restore(agent, 0))).toBe('Commit');
    expect(ending(agent.propose({ operations: [effect] }))).toBe('EffectBinding/DuplicateEffect');
  });

  test('refuses a mask, record or schema on a protected component', () => {
    const { agent } = sceneOf('Ordinary');
    const endings = PROTECTED_COMPONENTS.flatMap((name) => [
      restore(agent, 1, { mask: { prefixes: [name], paths: [] } }),
      restore(agent, 1, { mask: { prefixes: [], paths: [`${name}/x`] } }),
      agent.propose({ operations: [put(`${name}/x`, 1)] }),
      agent.propose({ schemas: [{ component: name, schema: true }] }),
    ]).map(ending);
    expect(endings).toEqual(Array(36).fill(MALFORMED));
  });

  test('carries no writes or authority changes of its own', () => {
    const operator = sceneOf('Ordinary').branch.allocate(admin);
    const authority = [{ op: 'policy', policy: { rules: [] } }];
    expect(ending(restore(operator, 1, {}, { authority }))).toBe(MALFORMED);
    expect(ending(restore(operator, 1, {}, { operations: [put('memory/x', 1)] }))).toBe(MALFORMED);
  });

  test('needs the very checkpoint that it names', () => {
    const { agent, branch } = sceneOf('Ordinary');
    const { head } = branch.heads[1]!;
    expect(ending(restore(agent, 1, { checkpoint: branch.heads[0]!.head }))).toBe(UNDERIVABLE);
    expect(ending(restore(agent, 1, { checkpoint: { ...head, seq: 0 } }))).toBe(UNDERIVABLE);
  });

  test('across a migration needs the migrator, which policy must still list', () => {
    const { agent, branch, fields } = sceneOf('Migration');
    agent.commit(fields);
    expect(ending(restore(agent, 1))).toBe(UNDERIVABLE);
    expect(ending(restore(agent, 1, { migrator: MIGRATOR }))).toBe('Commit');
    expect(records(branch)).toEqual({ 'memory/a': { body: 'first' } });
    setPolicy(branch, []);
    expect(ending(restore(agent, 2, { migrator: MIGRATOR }))).toBe(UNAUTHORIZED);
  });
});

describe('migration', () => {
  const migrate = (agent: Agent, migrator: Migrator) =>
    ending(agent.propose({ kind: 'Migration', reference: { migrator } }));
  const LOSSY: Migrator = {
    schemas: [{ component: 'memory', from: ANY_SCHEMA, to: true }],
    steps: [{ op: 'remove', under: 'memory', field: '/text' }],
    loss: [],
  };

  test('runs only a listed migrator, which may lose only what it declares', () => {
    const { agent, branch } = sceneOf('Ordinary');
    const declared = { ...LOSSY, loss: [{ under: 'memory', field: '/text' }] };
    expect(migrate(agent, declared)).toBe(UNAUTHORIZED);
    expect(migrate(branch.allocate(admin), declared)).toBe(UNAUTHORIZED);
    setPolicy(branch, [], LOSSY, declared);
    expect(migrate(agent, LOSSY)).toBe(UNDERIVABLE);
    expect(migrate(agent, declared)).toBe('Commit');
    expect(records(branch)).toEqual({ 'memory/a': {} });
  });

  test('commits whole or not at all', () => {
    const { agent, branch } = sceneOf('Ordinary');
    agent.write(put('memory/odd', {}));
    expect(migrate(agent, MIGRATOR)).toBe(UNDERIVABLE);
    expect(records(branch)).toEqual({ 'memory/a': { text: 'second' }, 'memory/odd': {} });
  });

  test('refuses the old shape afterwards, and rolls back by going forward', () => {
    const { agent, branch, fields } = sceneOf('Migration');
    agent.commit(fields);
    expect(ending(agent.propose({ operations: [put('memory/b', { text: 'old' })] }))).toBe(UNDERIVABLE);
    const back: Migrator = {
      schemas: [{ component: 'memory', from: schemaOf(branch.accepted.state, 'memory').digest, to: true }],
      steps: [{ op: 'rename', under: 'memory', from: '/body', to: '/text' }],
      loss: [],
    };
    setPolicy(branch, [], back);
    expect(migrate(agent, back)).toBe('Commit');
    expect(records(branch)).toEqual({ 'memory/a': { text: 'second' } });
    expect(branch.accepted.core).toMatchObject({ seq: 5, versions: { schema: 2 } });
  });
});

describe.each(['Migration', 'Restoration'] as const)('what a %s derives', (kind) => {
  test('meets the policy', () => {
    const { agent, branch, fields, inputs } = sceneOf(kind);
    setPolicy(branch, [GUARD], MIGRATOR);
    expect(ending(agent.propose(fields, inputs))).toBe('Decision/PolicyReject');
  });

  test.each([
    ['write', ['read', 'schema', `transition:${kind}`]],
    [`transition:${kind}`, ['read', 'write', 'schema', 'transition:Ordinary']],
  ])('needs the %s grant', (missing, actions) => {
    const { branch, fields, inputs } = sceneOf(kind);
    expect(branch.enrol(carol, { actions, prefix: '' }).propose(fields, inputs)).toMatchObject({
      reason: 'PreparationUnauthorized',
      detail: expect.stringContaining(`"${missing}"`),
    });
  });
});

describe('forks and merges', () => {
  const sourceOf = ({ name, row }: TestBranch) => ({ branch: name, head: row.head });

  function setUp() {
    const world = auditedWorld();
    const writer = world.create({ genesis: GENESIS });
    const main = writer.branch;
    const operations = [put('memory/a', 0), put('memory/b', 0), put('memory/c', 0)];
    writer.commit({ operations, schemas: [{ component: 'memory', schema: { type: 'number' } }] });
    main.enrol(carol, { actions: ['read'], prefix: '' });
    const base = { source: sourceOf(main), state: main.accepted.state };
    const forker = world.branch('ada/fork').open(alice);
    const forking = forker.creation({ source: base.source });
    const content = { source: contentOf(EMPTY_STATE, base.state) };
    const merge = (fields: Fields = {}, by = writer) =>
      by.propose(
        { reference: { source: sourceOf(forker.branch), base: base.source }, ...fields },
        { source: contentOf(base.state, forker.branch.accepted.state) },
      );
    return { writer, main, forker, fork: forker.branch, base, forking, content, merge };
  }

  test('a fork copies records and schemas, but no authority or ancestry', () => {
    const { main, forker, fork, base, forking, content } = setUp();
    forker.commit(forking, content);
    expect(records(fork)).toEqual(records(main));
    expect(schemaOf(fork.accepted.state, 'memory').schema).toEqual({ type: 'number' });
    expect([fork.accepted.authority, fork.fold.delegates.size]).toEqual([GENESIS, 0]);
    expect(fork.accepted.core).toMatchObject({ seq: 0, parent: { type: 'GenesisParent' } });
    forker.write(put('memory/a', 1));
    fork.handOff(bob);
    expect([fork.row.createdFrom, main.read('memory/a')]).toEqual([base.source, 0]);
  });

  test('a fork needs its source, and changes nothing on the way', () => {
    const { forker, forking, content } = setUp();
    expect(ending(forker.propose(forking))).toBe(UNDERIVABLE);
    expect(ending(forker.propose({ ...forking, operations: [put('memory/a', 1)] }, content))).toBe(MALFORMED);
  });

  test('a merge takes what only the source changed, and has one parent', () => {
    const { writer, main, forker, fork, base, forking, content, merge } = setUp();
    forker.commit(forking, content);
    forker.write(put('memory/a', 1), remove('memory/b'), put('memory/d', 1));
    const { head } = writer.write(put('memory/c', 2), put('memory/d', 1));
    expect(ending(merge())).toBe('Commit');
    expect(records(main)).toEqual({ 'memory/a': 1, 'memory/c': 2, 'memory/d': 1 });
    expect(main.accepted.core).toMatchObject({
      parent: { type: 'AcceptedParent', digest: head.digest },
      auxRef: { type: 'Merge', source: sourceOf(fork), base: base.source },
    });
    expect(main.fold.sources.get('ada/fork')?.head).toEqual(fork.row.head);
  });

  test('a conflict is refused until the proposer settles it', () => {
    const { writer, main, forker, forking, content, merge } = setUp();
    forker.commit(forking, content);
    forker.write(put('memory/a', 1), put('memory/b', 1));
    writer.write(remove('memory/a'));
    expect(merge()).toMatchObject({
      stage: 'CandidateDerivation',
      detail: expect.stringContaining('memory/a'),
    });
    expect(ending(merge({ operations: [put('memory/a', 3)] }))).toBe('Commit');
    expect(records(main)).toEqual({ 'memory/a': 3, 'memory/b': 1, 'memory/c': 0 });
  });

  test("a merge meets the target's grants, policy and schemas", () => {
    const { main, forker, forking, content, merge } = setUp();
    forker.commit(forking, content);
    forker.write(put('memory/a', 1));
    const reader = main.enrol(bob, { actions: ['read', 'transition:Ordinary'], prefix: '' });
    expect(ending(merge({}, reader))).toBe(UNAUTHORIZED);
    setPolicy(main, [GUARD]);
    expect(ending(merge())).toBe('Decision/PolicyReject');
    forker.commit({
      operations: [put('memory/b', 'text')],
      schemas: [{ component: 'memory', schema: true }],
    });
    expect(ending(merge())).toBe(UNDERIVABLE);
  });
});
