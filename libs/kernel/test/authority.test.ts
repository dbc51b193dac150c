import { describe, expect, test } from 'vitest';
import { accessOf, preview, validateTransition } from '#kernel';
import type { Grant, Policy, Transition } from '#protocol';
import { auditedWorld, ending, expectProtocolError } from './checks.js';
import { admin, alice, bob, carol, patch, put, remove, START, stranger, TRUST } from './world.js';

const UNAUTHORIZED = 'PolicyAuthorization/PreparationUnauthorized';
const INVALID = 'AuthorityTransition/InvalidAuthorityTransition';
const EDIT = ['read', 'write', 'transition:Ordinary'];
const UNTIL = START + 600_000;

const give = (grant: Partial<Grant>) => ({
  op: 'grant',
  grant: { principal: carol.key, actions: ['write'], prefix: 't/red', expiresAt: UNTIL, ...grant },
});

/** Bob holds `actions` on `t/red` for ten minutes. */
function setUp(...actions: string[]) {
  const world = auditedWorld();
  const writer = world.create();
  const { branch } = writer;
  const tool = branch.enrol(bob, { actions: [...EDIT, ...actions], prefix: 't/red', expiresAt: UNTIL });
  return { world, writer, branch, tool, operator: branch.allocate(admin) };
}

describe('a grant', () => {
  test('covers its prefix by whole segments', () => {
    const { tool } = setUp();
    const endings = ['t/red', 't/red/1', 't/red2', 't/r_d', 't/red%2F1', 'u/red'].map((path) =>
      ending(tool.propose({ operations: [put(path, 1)] })),
    );
    expect(endings).toEqual(['Commit', 'Commit', ...Array(4).fill(UNAUTHORIZED)]);
  });

  test('must cover every operation, or none is applied', () => {
    const { tool, branch } = setUp();
    expect(ending(tool.propose({ operations: [put('t/red/1', 1), remove('t/blue')] }))).toBe(UNAUTHORIZED);
    expect(branch.read('t/red/1')).toBeUndefined();
  });

  test('is needed for each connector, and for schemas and policy', () => {
    const { tool } = setUp('effect:mail');
    expect(ending(tool.propose({ operations: [tool.effect('mail')] }))).toBe('Commit');
    for (const fields of [
      { operations: [tool.effect('mail2')] },
      { schemas: [{ component: 't', schema: true }] },
      { authority: [{ op: 'policy', policy: { rules: [] } }] },
      { authority: [{ op: 'withdraw', principal: bob.key, prefix: '' }] },
    ]) {
      expect(ending(tool.propose(fields))).toBe(UNAUTHORIZED);
    }
  });

  test('ends at its expiry', () => {
    const { world, tool, branch } = setUp();
    world.now = UNTIL - 1;
    expect(ending(tool.propose({ operations: [put('t/red/1', 1)] }))).toBe('Commit');
    world.now = UNTIL;
    expect(ending(tool.propose({ operations: [put('t/red/1', 2)] }))).toBe(UNAUTHORIZED);
    expect(accessOf(branch.fold, bob.key, TRUST, UNTIL).read).toEqual([]);
  });

  test('ends when it is withdrawn', () => {
    const { tool, operator } = setUp();
    operator.commit({ authority: [{ op: 'withdraw', principal: bob.key, prefix: 't' }] });
    expect(ending(tool.propose({ operations: [put('t/red/1', 1)] }))).toBe(UNAUTHORIZED);
  });

  test('is of no use until the writer or an admin delegates', () => {
    const { world, branch, operator } = setUp();
    operator.commit({ authority: [give({ actions: EDIT })] });
    expectProtocolError(world, 'Forbidden', () => branch.allocate(carol));
    expectProtocolError(world, 'Forbidden', () => branch.delegate(carol, bob));
    branch.delegate(carol, alice);
    expect(ending(branch.allocate(carol).propose({ operations: [put('t/red/1', 1)] }))).toBe('Commit');
  });
});

describe('changing authority', () => {
  test('needs an action of its own, even for the writer', () => {
    const { tool, writer } = setUp();
    expect(ending(tool.propose({ authority: [give({ principal: bob.key, prefix: '' })] }))).toBe(
      UNAUTHORIZED,
    );
    expect(ending(writer.propose({ authority: [give({})] }))).toBe(UNAUTHORIZED);
  });

  test.each<[string, Partial<Grant>, string]>([
    ['what it holds', {}, 'Commit'],
    ['less', { prefix: 't/red/1', expiresAt: UNTIL - 1 }, 'Commit'],
    ['a wider prefix', { prefix: 't' }, INVALID],
    ['a sibling prefix', { prefix: 't/red2' }, INVALID],
    ['for longer', { expiresAt: UNTIL + 1 }, INVALID],
    ['for ever', { expiresAt: undefined }, INVALID],
    ['another action', { actions: ['write', 'review'] }, INVALID],
    ['a wildcard', { actions: ['transition:*'] }, INVALID],
    ['everything to itself', { principal: bob.key, actions: ['*'], prefix: '' }, INVALID],
    ['more to a role', { principal: 'writer', actions: ['lifecycle:Fence'] }, INVALID],
  ])('a key that may grant commits only within its own: %s', (_, grant, expected) => {
    const { tool, branch } = setUp('authority:grant');
    const before = branch.accepted.authority.grants;
    const change = give(grant);
    expect(ending(tool.propose({ authority: [change] }))).toBe(expected);
    expect(branch.accepted.authority.grants).toEqual(
      expected === 'Commit' ? [...before, change.grant] : before,
    );
  });

  test('a proposal is judged by the grants and policy that it found', () => {
    const { tool, operator } = setUp('authority:grant', 'authority:policy');
    const widening = {
      authority: [give({ principal: bob.key, prefix: 't' })],
      operations: [put('t/blue', 1)],
    };
    expect(ending(tool.propose(widening))).toBe(UNAUTHORIZED);
    operator.commit({ authority: [{ op: 'policy', policy: { rules: [], default: 'Reject' } }] });
    const loosening = { authority: [{ op: 'policy', policy: { rules: [] } }] };
    expect(ending(tool.propose(loosening))).toBe('Decision/PolicyReject');
    expect(ending(operator.propose({ ...loosening, operations: [put('t/a', 1)] }))).toBe(
      'Decision/PolicyReject',
    );
    expect(ending(operator.propose(loosening))).toBe('Commit');
  });

  test('a policy that does not compile is not installed', () => {
    const { operator } = setUp();
    const policy: Policy = { rules: [{ name: 'broken', when: 'changes.(', decision: 'Reject' }] };
    expect(ending(operator.propose({ authority: [{ op: 'policy', policy }] }))).toBe(INVALID);
  });

  test("only grants within one's own can be withdrawn, and the admin role's never change", () => {
    const { tool, operator } = setUp('authority:withdraw');
    operator.commit({ authority: [give({})] });
    const withdraw = (principal: string) => ({ authority: [{ op: 'withdraw', principal, prefix: '' }] });
    expect(ending(tool.propose(withdraw('writer')))).toBe(INVALID);
    expect(ending(operator.propose(withdraw('admin')))).toBe(INVALID);
    expect(ending(operator.propose({ authority: [give({ principal: 'admin' })] }))).toBe(INVALID);
    expect(ending(tool.propose(withdraw(carol.key)))).toBe('Commit');
  });

  test('cutting a grant short is a withdrawal', () => {
    const { tool, operator } = setUp('authority:grant');
    operator.commit({ authority: [give({ expiresAt: UNTIL - 1 })] });
    expect(ending(tool.propose({ authority: [give({ expiresAt: 0 })] }))).toBe(INVALID);
    expect(ending(tool.propose({ authority: [give({})] }))).toBe('Commit');
    expect(ending(operator.propose({ authority: [give({ expiresAt: 0 })] }))).toBe('Commit');
  });
});

describe('revocation', () => {
  test('ends access, allocations and the delegation, and reinstating revives only the grants', () => {
    const { world, branch, tool } = setUp();
    branch.revoke(bob);
    expect(accessOf(branch.fold, bob.key, TRUST, START)).toEqual({ visible: false, read: [], review: [] });
    expectProtocolError(world, 'Forbidden', () => branch.delegate(bob));
    branch.command(admin, { type: 'Reinstate', principal: bob.key, replaces: 1 });
    expect(accessOf(branch.fold, bob.key, TRUST, START).read).toEqual(['t/red']);
    expectProtocolError(world, 'Forbidden', () => branch.allocate(bob));
    branch.delegate(bob);
    expectProtocolError(world, 'DeadAllocation', () => tool.propose());
    expect(ending(branch.allocate(bob).propose())).toBe('Commit');
  });

  test('is for admins and holders of authority:revoke, and only an admin makes it permanent', () => {
    const { world, branch } = setUp('authority:revoke');
    const reinstate = { type: 'Reinstate', principal: carol.key };
    expectProtocolError(world, 'Forbidden', () => branch.revoke(carol, { by: alice }));
    expectProtocolError(world, 'Forbidden', () => branch.revoke(carol, { by: bob, permanent: true }));
    expectProtocolError(world, 'InvalidInput', () => branch.revoke(admin, { by: bob }));
    branch.revoke(carol, { by: bob });
    expectProtocolError(world, 'Forbidden', () => branch.command(bob, { ...reinstate, replaces: 1 }));
    branch.revoke(carol, { permanent: true });
    branch.revoke(carol, { by: bob });
    expectProtocolError(world, 'Forbidden', () => branch.command(admin, { ...reinstate, replaces: 3 }));
  });

  test('leaves a revoked key no command that writes', () => {
    const { world, branch, tool } = setUp('authority:revoke', 'dependency');
    branch.revoke(bob);
    const refused = (code: 'Forbidden' | 'DeadAllocation', fields: Record<string, unknown>) =>
      expectProtocolError(world, code, () => branch.command(bob, fields));
    refused('Forbidden', { type: 'Allocate' });
    refused('Forbidden', { type: 'Revoke', principal: alice.key, permanent: false, replaces: 1 });
    refused('Forbidden', { type: 'SetDependency', name: 'model', version: 1, replaces: null });
    refused('DeadAllocation', { type: 'Reclaim', scope: tool.scope, proposals: 0, effects: 0 });
    refused('DeadAllocation', { type: 'CloseScopes', scopes: [tool.scope] });
  });

  test('a proposal that was waiting ends the same way whatever the record holds', () => {
    const { branch, tool } = setUp();
    tool.write(put('t/red/pin', 1));
    const waiting = [1, 2].map((value) =>
      tool.sign(tool.draft({ operations: [patch('t/red/pin', { op: 'test', path: '', value })] })),
    );
    branch.revoke(bob);
    const endings = waiting.map((text) => ending(branch.conclude(branch.prepare(text)).receipt));
    expect(endings).toEqual(Array(2).fill('Allocation/AllocationRevoked'));
  });
});

describe('authority that ends between the two freshness checks', () => {
  const STALE = 'FreshnessFinal/StaleAuthority';
  const END = START + 1000;

  test.each([
    ['operator', END - 1, 'Commit'],
    ['operator', END, STALE],
    ['writer', END, 'Commit'],
  ] as const)("an admin's key, for the %s with the last check at %i, gives %s", (who, final, expected) => {
    const { world, [who]: agent } = setUp();
    const keys = TRUST.keys.map((entry) => (entry.role === 'admin' ? { ...entry, notAfter: END } : entry));
    world.env = { ...world.env, trust: { ...TRUST, keys } };
    world.readings = [START, START, final];
    expect(ending(agent.propose({ operations: [put('t/red/1', 1)] }))).toBe(expected);
  });

  test.each([
    [END - 1, 'Commit'],
    [END, STALE],
  ])('the right to cut a grant short, with the last check at %i, gives %s', (final, expected) => {
    const { world, tool, operator } = setUp('authority:grant');
    const brief = give({ principal: bob.key, actions: ['authority:withdraw'], expiresAt: END });
    operator.commit({ authority: [give({}), brief] });
    world.readings = [START, START, final];
    expect(ending(tool.propose({ authority: [give({ expiresAt: UNTIL - 1 })] }))).toBe(expected);
  });
});

test('a preview gives the verdict and the changes, but not to a revoked key', () => {
  const { branch, tool } = setUp();
  const look = (path: string) => {
    const transition = validateTransition(tool.draft({ operations: [put(path, 1)] })) as Transition;
    const { decision, candidate } = preview(branch.fold, transition, {}, { trust: TRUST, time: START });
    return [decision, candidate?.changes];
  };
  const changes = [{ path: 't/red/1', value: '1' }];
  expect(look('t/red/1')).toEqual(['Proceed', changes]);
  expect(look('t/blue')).toEqual(['Reject', undefined]);
  branch.revoke(bob);
  expect(look('t/red/1')).toEqual(['Reject', undefined]);
});

test('access follows roles and grants', () => {
  const { branch } = setUp('review');
  expect([admin, alice, bob, stranger].map(({ key }) => accessOf(branch.fold, key, TRUST, START))).toEqual([
    { visible: true, read: [''], review: [''] },
    { visible: true, read: [''], review: [] },
    { visible: true, read: ['t/red'], review: ['t/red'] },
    { visible: false, read: [], review: [] },
  ]);
});
