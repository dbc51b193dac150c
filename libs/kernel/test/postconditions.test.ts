import { describe, expect, test } from 'vitest';
import type { Branch, LifecycleEvent } from '#kernel';
import { digestOf } from '#protocol';
import type { AuxRef, BranchRow, Committed, HandoffRevision, HeadCore, Kind } from '#protocol';
import { applyChanges, EMPTY_STATE, stateRoot, type State } from '#state';
import { auditedWorld, plain, view, withIdUsed } from './checks.js';
import { GENESIS, MIGRATOR, sceneOf, WRITER_KINDS, type Scene } from './scenes.js';
import { admin, alice, bob, carol, put, START } from './world.js';

// Each expected fold is built from the one before, so whatever a row does not assign must stay as it was.

describe('a Commit installs exactly the accepted unit', () => {
  const NOW = START + 5;

  function commit({ world, agent, branch, fields, inputs }: Scene) {
    world.now = NOW;
    const before = branch.fold;
    const effect = agent.effect();
    const nonce = world.nonce();
    const operations = [...((fields.operations as unknown[] | undefined) ?? []), effect];
    return { before, nonce, effect, outcome: agent.commit({ ...fields, nonce, operations }, inputs) };
  }

  function installed(
    before: Branch,
    outcome: Committed,
    row: BranchRow,
    core: HeadCore,
    state: State,
  ): Branch {
    const used = withIdUsed(before, outcome.receipt);
    const allocations = used.allocations.update(outcome.receipt.scope, (each) => ({
      ...each!,
      effects: each!.effects.add(0),
    }));
    return { ...used, allocations, accepted: { row, core, state, authority: GENESIS } };
  }

  function successorCore(before: Branch, kind: Kind, auxRef: AuxRef, state: State): HeadCore {
    const { core, row } = before.accepted!;
    const parent = { type: 'AcceptedParent', digest: row.head.digest } as const;
    const { epoch, dirSeq } = row;
    return {
      ...core,
      seq: core.seq + 1,
      root: stateRoot(state),
      parent,
      epoch,
      dirSeq,
      time: NOW,
      kind,
      auxRef,
    };
  }

  const NEW_RECORD = [{ path: 'memory/b', value: '{"text":"new"}' }];

  test('Genesis', () => {
    const scene = sceneOf('BranchCreate');
    const { before, nonce, outcome } = commit(scene);
    const state = applyChanges(EMPTY_STATE, NEW_RECORD, [], nonce);
    const context = before.context!.digest;
    const roots = { root: stateRoot(state), authority: digestOf('AuthorityStateV1', GENESIS) };
    const { digest: proposal } = outcome.receipt.proposal;
    const genesis = { proposal, context, absentAt: 2, ...roots, writer: alice.key, epoch: 0, seq: 0 };
    const core: HeadCore = {
      branch: 'ada/main',
      seq: 0,
      ...roots,
      versions: { schema: 0, policy: 0, evaluator: 1, authority: 0 },
      parent: { type: 'GenesisParent', digest: digestOf('BranchGenesisV1', genesis) },
      epoch: 0,
      dirSeq: 0,
      time: NOW,
      kind: 'BranchCreate',
      auxRef: { type: 'Genesis', context },
    };
    const directory = { status: 'Active', writer: alice.key, epoch: 0, dirSeq: 0, handoff: null } as const;
    const row = { branch: 'ada/main', head: outcome.head, ...directory, createdFrom: null };
    expect(view(scene.branch.fold)).toEqual(view(installed(before, outcome, row, core, state)));
  });

  describe.each([false, true])('with a Prepared handoff open: %s', (prepared) => {
    test.each(WRITER_KINDS)('%s', (kind) => {
      const scene = sceneOf(kind);
      if (prepared) scene.branch.allocate(admin).step('Prepare', { target: bob.key });
      const { before, nonce, outcome } = commit(scene);
      const { row, state: base } = before.accepted!;
      let changes = NEW_RECORD;
      let auxRef: AuxRef = { type: 'None' };
      if (kind === 'Migration') {
        changes = [{ path: 'memory/a', value: '{"body":"second"}' }];
        auxRef = { type: 'Migration', migrator: digestOf('MigratorV1', MIGRATOR) };
      } else if (kind === 'Restoration') {
        const { head, state } = scene.branch.heads[1]!;
        changes = [{ path: 'memory/a', value: '{"text":"first"}' }];
        auxRef = {
          type: 'Restoration',
          currentRoot: stateRoot(base),
          checkpoint: head,
          checkpointRoot: stateRoot(state),
          mask: digestOf('RestorationMaskV1', { nonce, mask: { prefixes: ['memory'], paths: [] } }),
        };
      }
      const schemas = kind === 'Migration' ? [{ component: 'memory', schema: MIGRATOR.schemas[0]!.to }] : [];
      const state = applyChanges(base, changes, schemas, nonce);
      const core = successorCore(before, kind, auxRef, state);
      core.versions = { ...core.versions, schema: schemas.length };
      const expected = installed(before, outcome, { ...row, head: outcome.head }, core, state);
      expect(view(scene.branch.fold)).toEqual(view(expected));
      expect(outcome.receipt.prospective.revision).toBeUndefined();
    });
  });

  test('Activate', () => {
    const scene = sceneOf('HandoffActivate');
    const { before, nonce, outcome, effect } = commit(scene);
    const { value: fenced, digest: input } = before.handoff!;
    const { row: frozen, state: base } = before.accepted!;
    const state = applyChanges(base, NEW_RECORD, [], nonce);
    const auxRef = { type: 'Handoff', handoff: fenced.handoff, revision: input } as const;
    const core = { ...successorCore(before, 'HandoffActivate', auxRef, state), dirSeq: 3 };
    const { head, receipt, id } = outcome;
    const row: BranchRow = {
      ...frozen,
      head,
      status: 'Active',
      writer: bob.key,
      epoch: 1,
      dirSeq: 3,
      handoff: null,
    };
    expect(view(scene.branch.fold)).toEqual(
      view({ ...installed(before, outcome, row, core, state), handoff: undefined }),
    );

    const output = {
      ...fenced,
      number: 2,
      previous: input,
      action: 'Activate',
      actionId: id,
      state: 'TargetActive',
      oldEpoch: 1,
      dirSeqIn: 2,
      dirSeqOut: 3,
      directory: digestOf('BranchRowV1', frozen),
      core: digestOf('HeadCoreV1', core),
      time: NOW,
    };
    expect(receipt.prospective.revision).toEqual(output);
    expect(receipt.candidate.effects).toMatchObject([{ id: effect.id, index: 1 }]);
  });

  test('an activation keeps the current authority unless it carries an authorized change', () => {
    const { agent, branch, fields } = sceneOf('HandoffActivate');
    const grant = { principal: carol.key, actions: ['read'], prefix: 'memory' };
    agent.commit({ ...fields, authority: [{ op: 'grant', grant }] });
    expect(branch.accepted.authority).toEqual({ ...GENESIS, grants: [...GENESIS.grants, grant] });
    expect(branch.accepted.core.versions).toEqual({ schema: 0, policy: 0, evaluator: 1, authority: 1 });
  });
});

describe('an applied action moves only the row and the revisions', () => {
  function setUp() {
    const world = auditedWorld();
    const writer = world.create();
    const { branch } = writer;
    writer.write(put('memory/a', 1), writer.effect());
    branch.delegate(carol);
    const operator = branch.allocate(admin);
    return { branch, operator };
  }

  /** Compares the event and the whole fold with the revision and row that the table assigns. */
  function expectApplied(
    before: Branch,
    after: Branch,
    { receipt, revision }: LifecycleEvent,
    assigned: Partial<HandoffRevision>,
    moved: Partial<BranchRow>,
  ): void {
    const { row: pre, core } = before.accepted!;
    const value = {
      branch: 'ada/main',
      handoff: before.handoff?.value.handoff ?? receipt.id,
      previous: before.handoff?.digest ?? null,
      actionId: receipt.id,
      sourceHead: pre.head,
      sourceWriter: alice.key,
      target: bob.key,
      oldEpoch: pre.epoch,
      dirSeqIn: pre.dirSeq,
      dirSeqOut: pre.dirSeq + 1,
      versions: { policy: 0, authority: 0, revocation: 0 },
      authority: core.authority,
      directory: digestOf('BranchRowV1', pre),
      time: START,
      ...assigned,
    } as HandoffRevision;
    expect(plain(revision)).toEqual(value);
    const digest = digestOf('HandoffRevisionV1', value);
    const row = {
      ...pre,
      dirSeq: pre.dirSeq + 1,
      handoff: { id: value.handoff, revision: digest },
      ...moved,
    };
    const expected: Branch = {
      ...withIdUsed(before, receipt),
      accepted: { ...before.accepted!, row },
      handoff: row.handoff ? { value, digest } : undefined,
      delegates: row.status === 'Frozen' ? before.delegates.clear() : before.delegates,
    };
    expect(view(after)).toEqual(view(expected));
    const tuple = ({ branch, createdFrom, ...rest }: BranchRow) => rest;
    expect([receipt.result, receipt.pre, receipt.post]).toEqual(['Applied', tuple(pre), tuple(row)]);
    expect([receipt.input, receipt.output]).toEqual([before.handoff?.digest, digest]);
  }

  test('Prepare', () => {
    const { branch, operator } = setUp();
    const before = branch.fold;
    const event = operator.step('Prepare', { target: bob.key, reason: 'upgrade' });
    const assigned = { number: 0, newEpoch: 0, reservedEpoch: 1, reason: 'upgrade' };
    expectApplied(before, branch.fold, event, { action: 'Prepare', state: 'Prepared', ...assigned }, {});
  });

  test('Abort', () => {
    const { branch, operator } = setUp();
    operator.step('Prepare', { target: bob.key });
    const before = branch.fold;
    const event = operator.step('Abort');
    const assigned = {
      action: 'Abort',
      state: 'Aborted',
      number: 1,
      newEpoch: 0,
      reservedEpoch: null,
    } as const;
    expectApplied(before, branch.fold, event, assigned, { handoff: null });
  });

  test('Fence', () => {
    const { branch, operator } = setUp();
    const prepare = operator.step('Prepare', { target: bob.key });
    const before = branch.fold;
    const event = operator.step('Fence', { input: prepare.receipt.id });
    const assigned = {
      action: 'Fence',
      state: 'SourceFenced',
      number: 1,
      newEpoch: 1,
      reservedEpoch: 1,
    } as const;
    expectApplied(before, branch.fold, event, assigned, { status: 'Frozen', writer: null, epoch: 1 });
  });

  test('Retarget', () => {
    const { branch } = setUp();
    branch.fence(bob);
    branch.delegate(carol);
    const operator = branch.allocate(admin);
    const before = branch.fold;
    const event = operator.step('Retarget', { target: carol.key });
    const assigned = { number: 2, target: carol.key, newEpoch: 2, reservedEpoch: 2 };
    expectApplied(
      before,
      branch.fold,
      event,
      { action: 'Retarget', state: 'SourceFenced', ...assigned },
      { epoch: 2 },
    );
  });
});
