import { describe, expect, test } from 'vitest';
import { activate, ACTIVATION, isStopped, PREPARATION, Refusal } from '#kernel';
import type { Activation, Branch, ProposalEvent } from '#kernel';
import { ACTIVATION_REASONS, PREPARATION_REASONS, type Kind, type Reason, type Stage } from '#protocol';
import { ending, expectSoundReceipt, plain, view, withIdUsed } from './checks.js';
import { ACTIVATION_FAULTS, attempt, PREPARATION_FAULTS, type Fault } from './faults.js';
import { KINDS, ON_HEAD, sceneOf, type Scene } from './scenes.js';
import { admin, carol, START, stranger, World } from './world.js';

// Written out from the paper, so that the order is not checked against itself.
const STAGES = `RawScreen Decode Canonicalize ProposalAuth StaticValidation TargetLookup AcquisitionAuth
  RequirementCoverage WitnessAuth AcquisitionTime CandidateDerivation PolicyAuthorization Ready`.split(/\s+/);
const CHECKS =
  `TargetLookup Allocation ExpectedHead Lifecycle HandoffRevision AcquisitionAuth RequirementCoverage
  VersionBinding WitnessBinding CandidateBinding EffectBinding FreshnessInitial Authorization Decision
  AuthorityTransition FreshnessFinal WellFormedness`.split(/\s+/);
const COMMON_FIELDS =
  `type deployment branch principal scope id interpreter profile raw preparation disposition stage reason
  startedAt issuedAt key signature`.split(/\s+/);
const PRODUCERS = {
  proposal: 'Canonicalize',
  signer: 'ProposalAuth',
  acquisition: 'RequirementCoverage',
  candidate: 'CandidateDerivation',
};

function vector(order: string[], stage: Stage, mark: string): string[] {
  const index = order.indexOf(stage);
  return [...Array(index).fill('Pass'), mark, ...Array(order.length - index - 1).fill('NE')];
}

const fieldsOf = ({ receipt }: ProposalEvent): string[] => Object.keys(plain(receipt)).sort();
const pairsOf = (map: Record<string, readonly string[]>) =>
  new Set(Object.entries(map).flatMap(([stage, reasons]) => reasons.map((reason) => `${stage}/${reason}`)));
const byKind = (faults: Fault[]) =>
  faults.flatMap((fault) => fault.kinds.map((kind) => ({ ...fault, kind })));

test('the tables run in the order of the paper', () => {
  expect(Object.keys(PREPARATION)).toEqual(STAGES);
  expect(Object.keys(ACTIVATION)).toEqual(CHECKS);
});

test.each(KINDS)('an unspoiled %s passes every stage and check', async (kind) => {
  const { event } = await attempt(sceneOf(kind), []);
  expect(event.receipt).toMatchObject({
    type: 'CommitReceiptV1',
    preparation: STAGES.map(() => 'Pass'),
    activation: CHECKS.map(() => 'Pass'),
  });
  expect(fieldsOf(event)).toEqual(
    [...COMMON_FIELDS, ...Object.keys(PRODUCERS), 'activation', 'checks', 'prospective'].sort(),
  );
});

describe('preparation', () => {
  test('has a fault for every pair of the closed map', () => {
    expect(new Set(PREPARATION_FAULTS.map(ending))).toEqual(pairsOf(PREPARATION_REASONS));
  });

  test.each(byKind(PREPARATION_FAULTS))('$stage gives $reason for $kind', async (fault) => {
    const { stage, reason } = fault;
    const { event, before, after } = await attempt(sceneOf(fault.kind), [fault]);
    const defers = reason === 'EvidenceUnavailable';
    expect(event.receipt).toMatchObject({
      type: 'PreparationReceiptV1',
      disposition: defers ? 'Defer' : 'Reject',
      stage,
      reason,
      preparation: vector(STAGES, stage, defers ? 'Missing' : 'Fail'),
    });
    const produced = Object.entries(PRODUCERS).filter(([, by]) => STAGES.indexOf(by) < STAGES.indexOf(stage));
    expect(fieldsOf(event)).toEqual([...COMMON_FIELDS, ...produced.map(([field]) => field)].sort());
    expect([event.head, event.content]).toEqual([undefined, undefined]);
    expectSoundReceipt(event);
    expect(view(after)).toEqual(view(withIdUsed(before, event.receipt)));
  });
});

describe('activation', () => {
  test.each(byKind(ACTIVATION_FAULTS))('$stage gives $reason for $kind', async (fault) => {
    const { stage, reason } = fault;
    const { event, before, after } = await attempt(sceneOf(fault.kind), [fault]);
    const { receipt } = event;
    const holds = reason === 'PolicyQuarantine';
    expect(receipt).toMatchObject({
      type: holds ? 'QuarantineReceiptV1' : 'ActivationReceiptV1',
      disposition: holds ? 'Quarantine' : 'Reject',
      stage,
      reason,
      preparation: STAGES.map(() => 'Pass'),
      activation: vector(CHECKS, stage, holds ? 'Quarantine' : 'Fail'),
    });
    const terminal = [
      ...(stage === 'Decision' ? ['ruling'] : []),
      ...(holds ? ['review'] : []),
      ...(stage === 'WellFormedness' ? ['prospective'] : []),
    ];
    expect(fieldsOf(event)).toEqual(
      [...COMMON_FIELDS, ...Object.keys(PRODUCERS), 'activation', 'checks', ...terminal].sort(),
    );
    expect('checks' in receipt && Object.keys(receipt.checks)).toEqual(
      CHECKS.slice(0, CHECKS.indexOf(stage)),
    );
    expect(event.head).toBeUndefined();
    expectSoundReceipt(event);
    expect(after.quarantine.has(receipt.id)).toBe(holds);
    const unheld = { ...after, quarantine: after.quarantine.delete(receipt.id) };
    expect(view(unheld)).toEqual(view(withIdUsed(before, receipt)));
  });
});

describe('reasons that an earlier check always hides', () => {
  /** The context of a proposal that passed every check. */
  function passing({ agent, branch, fields, inputs, world }: Scene): Activation {
    const prepared = branch.prepare(agent.sign(agent.draft(fields)), inputs);
    if (isStopped(prepared)) throw new Error(prepared.refusal.detail);
    const activated = activate(branch.fold, prepared, world.env);
    expect(activated.refusal).toBeUndefined();
    return activated;
  }

  function reasonAt(stage: keyof typeof ACTIVATION, activation: Activation): Reason | undefined {
    const result = ACTIVATION[stage](activation);
    return result instanceof Refusal ? result.reason : undefined;
  }

  test.each(ON_HEAD)('TargetLookup gives TargetMissingAtActivation for %s', (kind) => {
    const scene = sceneOf(kind);
    const branch = scene.world.branch('ada/absent').fold;
    expect(reasonAt('TargetLookup', { ...passing(scene), branch })).toBe('TargetMissingAtActivation');
  });

  type Staleness = [Reason, (activation: Activation, scene: Scene) => Activation];
  const on = (activation: Activation, fold: Partial<Branch>): Activation => ({
    ...activation,
    branch: { ...activation.branch, ...fold },
  });
  const claiming = (activation: Activation, fields: object): Activation => ({
    ...activation,
    transition: { ...activation.transition, ...fields },
  });
  const expired: Staleness = ['ExpiredAtActivation', (each) => ({ ...each, time: START + 120_000 })];
  const ON_ROW: Staleness[] = [
    expired,
    ['StaleHead', (each) => claiming(each, { expected: { type: 'Absent' } })],
    ['StaleEpoch', (each) => claiming(each, { epoch: 7 })],
    ['StaleDirSeq', (each) => claiming(each, { dirSeq: 7 })],
    [
      'StaleAuthority',
      (each, { branch }) => {
        branch.revoke(stranger);
        return on(each, branch.fold);
      },
    ],
    [
      'StaleVersion',
      (each, { branch }) => {
        branch.delegate(carol);
        return on(each, branch.fold);
      },
    ],
  ];
  const ON_ABSENCE: Staleness[] = [
    expired,
    [
      'TargetAppearedAtActivation',
      (each, { branch }) => {
        const rival = branch.allocate(admin);
        rival.commit(rival.creation());
        return on(each, branch.fold);
      },
    ],
    [
      'StaleCreationContext',
      (each, { world, branch }) => {
        world.configure([carol]);
        branch.open(carol);
        return on(each, branch.fold);
      },
    ],
    [
      'StaleVersion',
      (each, { branch }) => {
        branch.revoke(stranger, { permanent: true });
        return on(each, branch.fold);
      },
    ],
  ];

  test.each(KINDS)('both freshness checks give their reasons in order for %s', (kind) => {
    const scene = sceneOf(kind);
    let activation = passing(scene);
    // Each staleness is added to all that follow it, and must win over them.
    for (const [reason, spoil] of (kind === 'BranchCreate' ? ON_ABSENCE : ON_ROW).toReversed()) {
      activation = spoil(activation, scene);
      expect(reasonAt('FreshnessInitial', activation)).toBe(reason);
      expect(reasonAt('FreshnessFinal', activation)).toBe(reason);
    }
  });

  test('make up the closed map, together with the activation faults', () => {
    const stale = [...ON_ROW, ...ON_ABSENCE].map(([reason]) => reason);
    const hidden = pairsOf({
      TargetLookup: ['TargetMissingAtActivation'],
      FreshnessInitial: stale,
      FreshnessFinal: stale,
    });
    expect(new Set([...ACTIVATION_FAULTS.map(ending), ...hidden])).toEqual(pairsOf(ACTIVATION_REASONS));
  });
});

describe('an input that breaks a rule at every stage, repaired one at a time', () => {
  async function walk(kind: Kind, all: Fault[]): Promise<void> {
    const applicable = all.filter(({ kinds }) => kinds.includes(kind));
    const faults = applicable.filter(({ stage }, index) => stage !== applicable[index - 1]?.stage);
    const endings: string[] = [];
    for (let repaired = 0; repaired <= faults.length; repaired += 1) {
      endings.push(ending((await attempt(sceneOf(kind, new World()), faults.slice(repaired))).event.receipt));
    }
    expect(endings).toEqual([...faults.map(ending), 'Commit']);
  }

  test.each(KINDS)('walks preparation for %s', (kind) => walk(kind, PREPARATION_FAULTS));
  test.each(KINDS)('walks activation for %s', (kind) => walk(kind, ACTIVATION_FAULTS));

  test('walks the reasons of HandoffRevision', async () => {
    const faults = ACTIVATION_FAULTS.filter(({ stage }) => stage === 'HandoffRevision');
    for (const [index, fault] of faults.entries()) {
      const { event } = await attempt(sceneOf('HandoffActivate'), faults.slice(index));
      expect(ending(event.receipt)).toBe(ending(fault));
    }
  });
});
