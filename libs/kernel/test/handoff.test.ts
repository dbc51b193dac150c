import { describe, expect, test } from 'vitest';
import { accessOf } from '#kernel';
import { LIFECYCLE_RESULTS, signEnvelope, type LifecycleAction, type LifecycleResult } from '#protocol';
import { ending, expectProtocolError, view, withIdUsed } from './checks.js';
import { OTHER_DIGEST } from './faults.js';
import { newBranch } from './scenes.js';
import { admin, alice, bob, carol, put, START, stranger, TRUST, type Fields } from './world.js';

const FENCED = 'Lifecycle/OrdinaryLifecycle';
const EDIT = { actions: ['read', 'write', 'transition:Ordinary'], prefix: '' };
const WRITE = { operations: [put('memory/a', 1)] };

describe('lifecycle results', () => {
  const ORDER: LifecycleResult[] = [
    'Unauthorized',
    'InvalidState',
    'StaleRevision',
    'StaleDirSeq',
    'WriterEpoch',
    'StaleHead',
    'TargetConflict',
    'Applied',
  ];

  /** Sends an action that deserves every one of `faults`. */
  function send(action: LifecycleAction, faults: LifecycleResult[]) {
    const { branch } = newBranch();
    const has = (result: LifecycleResult): boolean => faults.includes(result);
    branch.revoke(stranger);
    const frozen = (action === 'Retarget') !== has('InvalidState');
    if (frozen) branch.fence(bob);
    else if (action !== 'Prepare') branch.allocate(admin).step('Prepare', { target: bob.key });
    const agent = branch.allocate(has('Unauthorized') ? (frozen ? bob : alice) : admin);
    const fields: Fields = {
      target: ['Prepare', 'Retarget'].includes(action)
        ? (has('TargetConflict') ? stranger : carol).key
        : undefined,
      ...(has('StaleRevision') && { input: OTHER_DIGEST }),
      expected: {
        ...(has('StaleDirSeq') && { dirSeq: 9 }),
        ...(has('WriterEpoch') && { epoch: 9 }),
        ...(has('StaleHead') && { head: OTHER_DIGEST }),
      },
    };
    const before = branch.fold;
    return { event: agent.step(action, fields), before, after: branch.fold };
  }

  const pairs = Object.entries(LIFECYCLE_RESULTS).flatMap(([action, allowed]) =>
    allowed.map((result) => ({
      action: action as LifecycleAction,
      result,
      allowed: allowed as readonly string[],
    })),
  );

  test.each(pairs)('$action gives $result, ahead of every later result', ({ action, result, allowed }) => {
    const faults = ORDER.slice(ORDER.indexOf(result)).filter((each) => allowed.includes(each));
    const { event, before, after } = send(action, faults);
    expect(event.receipt).toMatchObject({ action, result });
    expect(event.revision !== undefined).toBe(result === 'Applied');
    if (result !== 'Applied') expect(view(after)).toEqual(view(withIdUsed(before, event.receipt)));
  });

  test('a second Prepare conflicts with the open one', () => {
    const operator = newBranch().branch.allocate(admin);
    operator.step('Prepare', { target: bob.key });
    expect(operator.step('Prepare', { target: carol.key }).receipt.result).toBe('TargetConflict');
  });

  test('a commit after Prepare makes the Fence stale, until Abort and a new Prepare', () => {
    const { writer, branch } = newBranch();
    const operator = branch.allocate(admin);
    const first = operator.step('Prepare', { target: bob.key }).receipt.id;
    writer.commit(WRITE);
    const results = [
      operator.step('Fence'),
      operator.step('Abort'),
      operator.step('Fence', { handoff: first, input: first }),
      operator.step('Prepare', { target: bob.key }),
      operator.step('Fence', { handoff: first }),
      operator.step('Fence', { expected: { writer: bob.key } }),
      operator.step('Fence'),
    ].map(({ receipt }) => receipt.result);
    expect(results).toEqual([
      'StaleHead',
      'Applied',
      'InvalidState',
      'Applied',
      'StaleRevision',
      'WriterEpoch',
      'Applied',
    ]);
  });

  test('an exact retry gets the stored result, and a variant conflicts', () => {
    const { world, branch } = newBranch();
    const operator = branch.allocate(admin);
    const text = operator.signStep('Prepare', { target: bob.key });
    const { receipt } = branch.submitStep(text);
    operator.step('Abort');
    expect(branch.submitStep(text).receipt).toEqual(receipt);
    expect(branch.row).toMatchObject({ dirSeq: 2, handoff: null });
    const variant = operator.signStep('Prepare', { target: carol.key }, receipt.id);
    expectProtocolError(world, 'IdReuseConflict', () => branch.submitStep(variant));
  });

  test('each action is granted on its own', () => {
    const deputy = newBranch().branch.enrol(carol, { actions: ['lifecycle:Prepare'], prefix: '' });
    expect(deputy.step('Prepare', { target: bob.key }).receipt.result).toBe('Applied');
    expect(deputy.step('Fence').receipt.result).toBe('Unauthorized');
  });

  test('a branch that does not exist has no lifecycle', () => {
    const { world } = newBranch();
    const operator = world.branch('ada/absent').open(admin);
    const request = { action: 'Prepare', target: bob.key, expected: { writer: null, epoch: 0, dirSeq: 0 } };
    const claims = {
      deployment: 'test',
      branch: 'ada/absent',
      scope: operator.scope,
      lid: operator.nextId('actions'),
    };
    const text = signEnvelope({ typ: 'ck-lifecycle', ...claims }, JSON.stringify(request), admin);
    expectProtocolError(world, 'NotFound', () => operator.branch.submitStep(text));
  });
});

describe('after a fence', () => {
  test("the rules judge whatever else an admin's activation changes", () => {
    const { branch } = newBranch();
    branch
      .allocate(admin)
      .commit({ authority: [{ op: 'policy', policy: { rules: [], default: 'Reject' } }] });
    branch.fence(bob);
    const operator = branch.allocate(admin);
    for (const more of [WRITE, { authority: [{ op: 'grant', grant: { ...EDIT, principal: carol.key } }] }])
      expect(ending(operator.propose({ ...operator.activation(), ...more }))).toBe('Decision/PolicyReject');
    operator.commit(operator.activation());
  });

  test('the old writer and its delegates cannot commit, even on the fresh head and epoch', () => {
    const { world, writer, branch } = newBranch();
    const delegate = branch.enrol(carol, EDIT);
    const expectLockedOut = (): void => {
      for (const agent of [writer, delegate]) {
        expect(ending(agent.propose(WRITE))).toBe(FENCED);
        expect(ending(agent.propose({ ...WRITE, epoch: 0 }))).toBe(FENCED);
        expectProtocolError(world, 'Forbidden', () => branch.allocate(agent.signer));
        expectProtocolError(world, 'Forbidden', () => branch.delegate(agent.signer, alice));
      }
    };
    const target = branch.fence(bob);
    expectLockedOut();
    expect(ending(writer.propose(writer.activation()))).toBe('HandoffRevision/TargetWriter');
    target.commit(target.activation());
    expectLockedOut();
    expect(accessOf(branch.fold, alice.key, TRUST, START)).toEqual({ visible: true, read: [], review: [] });

    branch.delegate(carol, bob);
    expect(ending(delegate.propose(WRITE))).toBe(FENCED);
    expect(ending(branch.allocate(carol).propose(WRITE))).toBe('Commit');
  });

  test('a proposal prepared before it cannot commit', () => {
    const { writer, branch } = newBranch();
    const prepared = branch.prepare(writer.sign(writer.draft(WRITE)));
    branch.fence(bob);
    expect(ending(branch.conclude(prepared).receipt)).toBe(FENCED);
  });

  test('a handoff back revives no old allocation', () => {
    const { writer, branch } = newBranch();
    const delegate = branch.enrol(carol, EDIT);
    const interim = branch.handOff(bob);
    const returning = branch.fence(alice);
    expect(ending(writer.propose(writer.activation()))).toBe('HandoffRevision/StaleEpoch');
    returning.commit(returning.activation());
    for (const agent of [writer, delegate, interim]) expect(ending(agent.propose(WRITE))).toBe(FENCED);
    expect(ending(returning.propose(WRITE))).toBe('Commit');
  });

  test('a lifecycle grant does not let a fenced key retarget to itself', () => {
    const { branch } = newBranch();
    const deputy = branch.enrol(carol, { actions: ['lifecycle:*'], prefix: '' });
    branch.fence(bob);
    expect(deputy.step('Retarget', { target: carol.key }).receipt.result).toBe('WriterEpoch');
  });

  test('an abandoned target cannot activate', () => {
    const { world, branch } = newBranch();
    const abandoned = branch.fence(bob);
    const signedEarlier = abandoned.sign(abandoned.draft(abandoned.activation()));
    branch.allocate(admin).step('Retarget', { target: carol.key });
    expect(ending(branch.submit(signedEarlier).receipt)).toBe('HandoffRevision/StaleHandoffRevision');
    expect(ending(abandoned.propose(abandoned.activation()))).toBe('HandoffRevision/TargetWriter');
    const forItself = abandoned.activation({ target: bob.key });
    expect(ending(abandoned.propose(forItself))).toBe('HandoffRevision/TargetWriter');
    expectProtocolError(world, 'Forbidden', () => branch.allocate(bob));
    const target = branch.allocate(carol);
    target.commit(target.activation());
    expect(branch.row).toMatchObject({ status: 'Active', writer: carol.key, epoch: 2, dirSeq: 4 });
  });

  test('a revocation makes the revision stale, and a Retarget to the same key refreshes it', () => {
    const { branch } = newBranch();
    const target = branch.fence(bob);
    branch.revoke(alice);
    expect(ending(target.propose(target.activation()))).toBe('VersionBinding/StaleVersion');
    branch.allocate(admin).step('Retarget', { target: bob.key });
    const renewed = branch.allocate(bob);
    expect(ending(renewed.propose(renewed.activation()))).toBe('Commit');
  });

  test('an admin can activate for the target', () => {
    const { branch } = newBranch();
    const target = branch.fence(bob);
    const operator = branch.allocate(admin);
    operator.commit(operator.activation());
    expect(branch.row.writer).toBe(bob.key);
    expect(ending(target.propose(WRITE))).toBe('Commit');
  });
});
