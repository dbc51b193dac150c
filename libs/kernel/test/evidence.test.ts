import { describe, expect, test } from 'vitest';
import { authorOf, prepare, RETENTION, screen, type Package, type Screened } from '#kernel';
import { MISSING_CAUSES, signObject } from '#protocol';
import type { EvaluatorWitness, MissingCause, Operation, Outcome, Policy, Signer } from '#protocol';
import { auditedWorld, ending, expectProtocolError } from './checks.js';
import { OTHER_DIGEST } from './faults.js';
import { repeatOutcome, witnessFor } from './scenes.js';
import { admin, alice, bob, carol, put, SIGNERS, START, stranger, TRUST, World } from './world.js';
import type { Agent, Draft, Fields } from './world.js';

const FORGED = 'WitnessAuth/WitnessAuthentication';
const MISBOUND = 'WitnessBinding/WitnessBinding';
const EXPIRED = 'AcquisitionTime/ExpiredAtPreparation';
const MISSING = 'AcquisitionTime/EvidenceUnavailable';

const POLICY: Policy = {
  rules: [
    {
      name: 'judged',
      when: "changes.exists(c, c.path.under('facts'))",
      decision: 'Reject',
      unless: ['judge'],
    },
    { name: 'low', when: 'has(evidence.judge) && evidence.judge.score < 5', decision: 'Reject' },
    { name: 'held', when: "changes.exists(c, c.path.under('profile'))", decision: 'Quarantine' },
    { name: 'never', when: "changes.exists(c, c.path == 'profile/never')", decision: 'Reject' },
  ],
};

function setUp(world = auditedWorld()) {
  const writer = world.create();
  const { branch } = writer;
  const operator = branch.allocate(admin);
  operator.commit({ authority: [{ op: 'policy', policy: POLICY }] });
  return { world, writer, branch, operator };
}

describe('evaluators', () => {
  const JUDGED = {
    operations: [put('facts/a', 1)],
    requirements: [{ type: 'evaluator', provider: 'judge' }],
  };

  function answered(
    agent: Agent,
    answer: (draft: Draft) => EvaluatorWitness | MissingCause,
    fields = {},
  ): string {
    const draft = agent.draft({ ...JUDGED, ...fields });
    const evaluations = new Map([[0, answer(draft)]]);
    return ending(agent.branch.submit(agent.sign(draft), { evaluations }).receipt);
  }

  test.each<[string, (draft: Draft) => EvaluatorWitness, string]>([
    ['a good witness', (draft) => witnessFor(draft), 'Commit'],
    [
      'claims that policy dislikes',
      (draft) => witnessFor(draft, { claims: { score: 1 } }),
      'Decision/PolicyReject',
    ],
    ['altered claims', (draft) => ({ ...witnessFor(draft), claims: { score: 10 } }), FORGED],
    ["the proposer's own signature", (draft) => witnessFor(draft, {}, alice), FORGED],
    ['a trusted key of another role', (draft) => witnessFor(draft, {}, SIGNERS.acquisition), FORGED],
    ["another provider's name", (draft) => witnessFor(draft, { provider: 'other' }), FORGED],
    ['an expired witness', (draft) => witnessFor(draft, { expiresAt: START }), EXPIRED],
    [
      'a witness for another requirement',
      (draft) => witnessFor(draft, { requirement: OTHER_DIGEST }),
      MISBOUND,
    ],
  ])('the outcome with %s', (_, answer, expected) => {
    expect(answered(setUp().writer, answer)).toBe(expected);
  });

  test('a witness cannot be used for a second proposal', () => {
    const { writer } = setUp();
    let used: EvaluatorWitness | undefined;
    const nonce = '1'.repeat(32);
    expect(answered(writer, (draft) => (used = witnessFor(draft)), { nonce })).toBe('Commit');
    expect(answered(writer, () => used!, { nonce })).toBe(MISBOUND);
  });

  test("one provider's witness does not answer for another", () => {
    const requirements = [{ type: 'evaluator', provider: 'other' }];
    expect(answered(setUp().writer, (draft) => witnessFor(draft), { requirements })).toBe(MISBOUND);
  });

  test('a witness that expires before the last check stops the commit', () => {
    const { world, writer } = setUp();
    world.readings = [START, START, START + 5000];
    const expected = 'FreshnessFinal/ExpiredAtActivation';
    expect(answered(writer, (draft) => witnessFor(draft, { expiresAt: START + 5000 }))).toBe(expected);
  });

  test('leaving out needed evidence is a Reject, and only acquisition can defer', () => {
    const { writer } = setUp();
    expect(ending(writer.propose({ operations: JUDGED.operations }))).toBe('Decision/PolicyReject');
    for (const cause of MISSING_CAUSES) expect(answered(writer, () => cause)).toBe(MISSING);
  });

  test('a known failure precedes Missing', () => {
    const { writer } = setUp();
    expect(answered(writer, () => 'Timeout', { deadline: START })).toBe(EXPIRED);
    const requirements = [...JUDGED.requirements, { type: 'evaluator', provider: 'silent' }];
    expect(answered(writer, (draft) => witnessFor(draft, {}, stranger), { requirements })).toBe(FORGED);
  });

  test('retained evidence must be whole, in order, and under its own digest', () => {
    const { world, writer, branch } = setUp();
    branch.command(admin, { type: 'SetDependency', name: 'model', version: 1, replaces: null });
    const requirements = [...JUDGED.requirements, { type: 'dependency', name: 'model', version: 1 }];
    const draft = writer.draft({ requirements });
    const text = writer.sign(draft);
    const { evidence } = branch.prepare(text, { evaluations: new Map([[0, witnessFor(draft)]]) }) as Package;
    const { acquisition, witnesses } = evidence;
    const screened = screen(branch.envelope(text), world.env) as Screened;
    const stops = [
      evidence,
      { acquisition, witnesses: witnesses.slice(1) },
      { acquisition, witnesses: witnesses.toReversed() },
      { acquisition, witnesses: [...witnesses, ...witnesses] },
      { acquisition: { ...acquisition, digest: OTHER_DIGEST }, witnesses },
    ].map((retained) => {
      const prepared = prepare(branch.fold, screened, {}, world.env, retained);
      return 'stage' in prepared ? prepared.stage : 'Ready';
    });
    expect(stops).toEqual(['Ready', ...Array(3).fill('RequirementCoverage'), 'AcquisitionAuth']);
  });
});

describe('dependencies', () => {
  const needing = (version: number) => ({ requirements: [{ type: 'dependency', name: 'model', version }] });
  const publish = (version: number, replaces: number | null) => ({
    type: 'SetDependency',
    name: 'model',
    version,
    replaces,
  });

  test('a version still to come defers, the current one commits, and an old one is stale', () => {
    const { writer, branch } = setUp();
    expect(ending(writer.propose(needing(2)))).toBe(MISSING);
    branch.command(admin, publish(2, null));
    const endings = [3, 2, 1].map((version) => ending(writer.propose(needing(version))));
    expect(endings).toEqual([MISSING, 'Commit', 'VersionBinding/StaleVersion']);
  });

  test('a version that moves after preparation is stale', () => {
    const { writer, branch } = setUp();
    branch.command(admin, publish(1, null));
    const prepared = branch.prepare(writer.sign(writer.draft(needing(1))));
    branch.command(admin, publish(2, 1));
    expect(ending(branch.conclude(prepared).receipt)).toBe('VersionBinding/StaleVersion');
  });

  test('publishing needs the grant and the current version, and only goes up', () => {
    const { world, branch } = setUp();
    branch.enrol(bob, { actions: ['dependency'], prefix: '' });
    expectProtocolError(world, 'Forbidden', () => branch.command(alice, publish(2, null)));
    branch.command(bob, publish(2, null));
    expectProtocolError(world, 'VersionConflict', () => branch.command(bob, publish(3, 1)));
    expectProtocolError(world, 'InvalidInput', () => branch.command(bob, publish(2, 2)));
  });
});

describe('review', () => {
  const CHANGE = [put('profile/name', 'Ada')];
  const REVIEW = { actions: ['review', 'read'], prefix: 'profile' };

  function held(operations: Operation[] = CHANGE) {
    const scene = setUp();
    const reviewer = scene.branch.enrol(bob, REVIEW);
    const attempt = scene.writer.propose({ operations });
    expect(ending(attempt)).toBe('Decision/PolicyQuarantine');
    return { ...scene, reviewer, attempt };
  }

  function approve(
    reviewer: Agent,
    { id, receipt }: Outcome,
    {
      fields = {},
      approval = {},
      signer = reviewer.signer,
    }: { fields?: Fields; approval?: Fields; signer?: Signer } = {},
  ): Outcome {
    const review = 'review' in receipt ? receipt.review : undefined;
    const body = {
      type: 'approval',
      branch: 'ada/main',
      attempt: id,
      review,
      expiresAt: START + 60_000,
      ...approval,
    };
    return reviewer.propose({
      operations: CHANGE,
      link: { attempt: id, author: receipt.principal },
      requirements: [{ type: 'approval', approval: signObject('WitnessV1', body, signer).value }],
      ...fields,
    });
  }

  test("an approval commits the held change in the author's name, once", () => {
    const { branch, writer, reviewer, attempt } = held();
    expect(branch.read('profile/name')).toBeUndefined();
    writer.write(put('memory/unrelated', 1));
    const outcome = approve(reviewer, attempt);
    expect([ending(outcome), authorOf(outcome.receipt)]).toEqual(['Commit', alice.key]);
    expect([branch.read('profile/name'), branch.fold.quarantine.size]).toEqual(['Ada', 0]);
    expect(ending(approve(reviewer, attempt))).toBe(MISBOUND);
  });

  test.each<[string, Parameters<typeof approve>[2], string]>([
    ['signed by another key', { signer: admin }, FORGED],
    ['that has expired', { approval: { expiresAt: START } }, EXPIRED],
    ['for another branch', { approval: { branch: 'ada/other' } }, MISBOUND],
    ['of other changes', { approval: { review: OTHER_DIGEST } }, MISBOUND],
    ['with another value', { fields: { operations: [put('profile/name', 'Eve')] } }, MISBOUND],
    ['with a record added', { fields: { operations: [...CHANGE, put('profile/age', 1)] } }, MISBOUND],
    ['without a link', { fields: { link: undefined } }, 'StaticValidation/MalformedProposal'],
    ['left out of a linked proposal', { fields: { requirements: [] } }, 'StaticValidation/MalformedProposal'],
  ])('an approval %s is refused, and uses nothing up', (_, spoiled, expected) => {
    const { reviewer, attempt } = held();
    expect(ending(approve(reviewer, attempt, spoiled))).toBe(expected);
    expect(ending(approve(reviewer, attempt))).toBe('Commit');
  });

  test('an approval binds the attempt, its author and its effects', () => {
    const { writer, operator, attempt } = held();
    const twin = writer.propose({ operations: CHANGE });
    const effects = { operations: [...CHANGE, operator.effect()] };
    for (const spoiled of [
      { approval: { attempt: twin.id }, fields: { link: { attempt: twin.id, author: alice.key } } },
      { approval: { attempt: twin.id } },
      { fields: { link: { attempt: attempt.id, author: admin.key } } },
      { fields: effects },
    ]) {
      expect(ending(approve(operator, attempt, spoiled))).toBe(MISBOUND);
    }
  });

  test('an approval lapses when the record has changed since', () => {
    const { writer, reviewer, attempt } = held();
    const operations = [put('profile/name', 'Grace')];
    expect(ending(approve(reviewer, writer.propose({ operations }), { fields: { operations } }))).toBe(
      'Commit',
    );
    expect(ending(approve(reviewer, attempt))).toBe(MISBOUND);
  });

  test('nobody approves their own proposal, not even an admin', () => {
    const { operator } = setUp();
    expect(ending(approve(operator, operator.propose({ operations: CHANGE })))).toBe(MISBOUND);
  });

  test.each(REVIEW.actions)('the reviewer needs more than %s on all that is held', (action) => {
    const { branch, attempt } = held();
    const unfit = branch.enrol(
      carol,
      { actions: [action], prefix: '' },
      { ...REVIEW, prefix: 'profile/age' },
    );
    expect(ending(approve(unfit, attempt))).toBe('PolicyAuthorization/PreparationUnauthorized');
  });

  test('the author must still be authorized', () => {
    const { branch, reviewer, attempt } = held();
    branch.revoke(alice);
    expect(ending(approve(reviewer, attempt))).toBe('Authorization/Unauthorized');
  });

  test('a reviewer who was never delegated stops counting when its admin key ends', () => {
    const { world, operator, attempt } = held();
    operator.commit({ authority: [{ op: 'grant', grant: { principal: admin.key, ...REVIEW } }] });
    const keys = TRUST.keys.map((key) => (key.role === 'admin' ? { ...key, notAfter: START } : key));
    world.env = { ...world.env, trust: { ...TRUST, keys } };
    expect(ending(approve(operator, attempt))).toBe('Authorization/Unauthorized');
  });

  test('an approval does not pass a Reject rule', () => {
    const operations = [put('profile/never', 1)];
    const { reviewer, attempt } = held(operations);
    expect(ending(approve(reviewer, attempt, { fields: { operations } }))).toBe('Decision/PolicyReject');
  });

  test.each([
    ['a reviewer', bob],
    ['the author', alice],
  ])('%s can dismiss it, which ends the review', (_, signer) => {
    const { world, branch, reviewer, attempt } = held();
    const dismiss = { type: 'Dismiss', attempt: attempt.id };
    branch.delegate(carol);
    expectProtocolError(world, 'Forbidden', () => branch.command(carol, dismiss));
    branch.command(signer, dismiss);
    expect(ending(approve(reviewer, attempt))).toBe(MISBOUND);
    expectProtocolError(world, 'NotFound', () => branch.command(admin, dismiss));
  });

  test("a full quarantine refuses one author's next proposal without using its id", () => {
    const { world, writer, branch, operator } = setUp(new World());
    const first = branch.submit(writer.sign(writer.draft({ operations: CHANGE })));
    repeatOutcome(writer, first, RETENTION.quarantinedPerAuthor - 1);
    const text = writer.sign(writer.draft({ operations: CHANGE }));
    expectProtocolError(world, 'RateLimited', () => branch.submit(text));
    expect(operator.propose({ operations: CHANGE }).disposition).toBe('Quarantine');
    branch.command(alice, { type: 'Dismiss', attempt: first.receipt.id });
    expect(branch.submit(text).type).toBe('Quarantine');
  });
});
