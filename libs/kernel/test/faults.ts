import {
  isStopped,
  prepare,
  screen,
  type Branch,
  type Evidence,
  type Inputs,
  type Package,
  type ProposalEvent,
} from '#kernel';
import {
  canonicalJson,
  formatId,
  LIMITS,
  signObject,
  type Acquisition,
  type EvaluatorWitness,
  type Kind,
  type Reason,
  type Signer,
  type Stage,
} from '#protocol';
import { nested } from '../../state/test/support.js';
import { BRIEF_UNTIL, KINDS, ON_HEAD, witnessFor, WRITER_KINDS, type Scene } from './scenes.js';
import {
  admin,
  alice,
  judge,
  patch,
  rawProposal,
  SIGNERS,
  START,
  stranger,
  type Agent,
  type Fields,
} from './world.js';

export const OTHER_DIGEST = 'f'.repeat(64);
const AFTER_DEADLINE = START + 120_000;
const AFTER_CONTEXT = START + LIMITS.creationContextLifetimeMs;

/** One proposal's journey, with a place to spoil it at each step. */
interface Plan {
  agent: Agent;
  fields: Fields;
  operations: unknown[];
  innerSigner?: Signer;
  raw: ((raw: string) => string)[];
  inputs: Inputs;
  witness: Partial<EvaluatorWitness>;
  witnessSigner: Signer;
  evidence: ((evidence: Evidence) => Evidence)[];
  /** What happens between preparation and activation. */
  meanwhile: (() => unknown)[];
  package: ((prepared: Package) => Package)[];
  clock: { initial?: number; final?: number };
}

export interface Fault {
  readonly stage: Stage;
  readonly reason: Reason;
  readonly kinds: readonly Kind[];
  readonly spoil: (plan: Plan, scene: Scene) => unknown;
}

const fault = (
  stage: Stage,
  reason: Reason,
  spoil: Fault['spoil'],
  kinds: readonly Kind[] = KINDS,
): Fault => ({
  stage,
  reason,
  kinds,
  spoil,
});

const set = (fields: Fields) => (plan: Plan) => Object.assign(plan.fields, fields);
const refer = (fields: Fields) => (plan: Plan) =>
  (plan.fields.reference = { ...(plan.fields.reference as Fields), ...fields });
const addEffect = (connector: string) => (plan: Plan) => plan.operations.push(plan.agent.effect(connector));
const editDocument = (members: Fields) => (plan: Plan) =>
  plan.raw.push((raw) => {
    const { signature, transition } = JSON.parse(raw) as { signature: string; transition: Fields };
    return canonicalJson({ signature, transition: { ...transition, ...members } });
  });

function reacquired(
  evidence: Evidence,
  changes: Partial<Acquisition>,
  signer = SIGNERS.acquisition,
): Evidence {
  const { proposal, results, versions } = { ...evidence.acquisition.value, ...changes };
  return { ...evidence, acquisition: signObject('AcquisitionV1', { proposal, results, versions }, signer) };
}

const swapEvidence = (changes: Partial<Acquisition>, signer?: Signer) => (plan: Plan) =>
  plan.package.push((each) => ({ ...each, evidence: reacquired(each.evidence, changes, signer) }));

function outliveContext({ world, branch }: Scene): void {
  world.now = AFTER_CONTEXT;
  branch.revoke(stranger, { permanent: true });
}

function createFirst({ branch }: Scene): void {
  const rival = branch.open(admin);
  rival.commit(rival.creation());
}

function failDerivation(plan: Plan, { kind, agent }: Scene): void {
  if (kind === 'Restoration') plan.inputs = {};
  else if (kind === 'Migration') agent.commit({ schemas: [{ component: 'memory', schema: {} }] });
  else plan.operations.push(patch('memory/absent'));
}

function repeatEffect(plan: Plan): void {
  const effect = plan.agent.effect();
  plan.agent.write(effect);
  plan.operations.push(effect);
}

const CREATE: Kind[] = ['BranchCreate'];
const HANDOFF: Kind[] = ['HandoffActivate'];
const HUNDRED_NODES = Array.from({ length: 100 }, (_, index) => ({ 'urn:x:value': index }));

/** In the order of the stages. */
export const PREPARATION_FAULTS: Fault[] = [
  fault('RawScreen', 'CanonicalizationLimit', (plan) =>
    plan.raw.push((raw) => raw.padEnd(LIMITS.proposalBytes + 1)),
  ),
  fault('Decode', 'DecodeFailure', (plan) => plan.raw.push((raw) => `{"signature":"",${raw.slice(1)}`)),
  fault('Decode', 'CanonicalizationLimit', set({ note: nested(200) })),
  fault('Canonicalize', 'CanonicalizationFailure', editDocument({ '@context': 'urn:x:unpinned' })),
  fault('Canonicalize', 'CanonicalizationLimit', editDocument({ 'urn:x:nodes': HUNDRED_NODES })),
  fault('ProposalAuth', 'ProposalAuthentication', (plan) => (plan.innerSigner = stranger)),
  fault('StaticValidation', 'MalformedProposal', (plan) => plan.operations.push({ op: 'explode' })),
  fault('StaticValidation', 'EffectManifest', (plan) =>
    plan.operations.push(plan.agent.effect('mail', nested(LIMITS.valueDepth + 1))),
  ),
  fault('StaticValidation', 'DuplicateEffectInProposal', (plan) =>
    plan.operations.push(plan.operations.at(-1)),
  ),
  fault(
    'TargetLookup',
    'UnknownTargetAtPreparation',
    (plan, { world }) => (plan.agent = world.branch('ada/absent').open(alice)),
    ON_HEAD,
  ),
  fault('TargetLookup', 'BranchAlreadyExists', (_, scene) => createFirst(scene), CREATE),
  fault('TargetLookup', 'CreationContextMissing', (_, scene) => outliveContext(scene), CREATE),
  fault('AcquisitionAuth', 'UntrustedRequirementResult', (plan) =>
    plan.evidence.push((evidence) => reacquired(evidence, {}, SIGNERS.seal)),
  ),
  fault('AcquisitionAuth', 'AcquisitionAuthentication', (plan) =>
    plan.evidence.push((evidence) => reacquired(evidence, { proposal: OTHER_DIGEST })),
  ),
  fault('RequirementCoverage', 'RequirementCoverage', (plan) =>
    plan.evidence.push((evidence) => reacquired(evidence, { results: [] })),
  ),
  fault('WitnessAuth', 'WitnessAuthentication', (plan) => (plan.witnessSigner = stranger)),
  fault('AcquisitionTime', 'ExpiredAtPreparation', set({ deadline: START - 1 })),
  fault('AcquisitionTime', 'EvidenceUnavailable', (plan) =>
    (plan.fields.requirements as unknown[]).push({ type: 'evaluator', provider: 'silent' }),
  ),
  fault('CandidateDerivation', 'CandidateDerivation', failDerivation),
  fault('PolicyAuthorization', 'PreparationUnauthorized', addEffect('ungranted')),
];

/** In the order of the checks. Pairs that an earlier check always hides are tested on the predicate. */
export const ACTIVATION_FAULTS: Fault[] = [
  fault(
    'TargetLookup',
    'TargetAlreadyExistsAtActivation',
    (plan, scene) => plan.meanwhile.push(() => createFirst(scene)),
    CREATE,
  ),
  fault(
    'TargetLookup',
    'CreationContextMissingAtActivation',
    (plan, scene) => plan.meanwhile.push(() => outliveContext(scene)),
    CREATE,
  ),
  fault('Allocation', 'AllocationRevoked', (plan, { branch }) =>
    plan.meanwhile.push(() => branch.revoke(plan.agent.signer, { permanent: true })),
  ),
  fault('ExpectedHead', 'StaleHead', set({ expected: { type: 'Present', head: OTHER_DIGEST } })),
  fault('Lifecycle', 'OrdinaryLifecycle', set({ epoch: 7 }), WRITER_KINDS),
  fault('Lifecycle', 'HandoffLifecycle', ({ agent }) => agent.commit(agent.activation()), HANDOFF),
  fault('HandoffRevision', 'StaleHandoffRevision', refer({ revision: OTHER_DIGEST }), HANDOFF),
  fault('HandoffRevision', 'StaleDirSeq', set({ dirSeq: 7 }), HANDOFF),
  fault('HandoffRevision', 'TargetWriter', refer({ target: stranger.key }), HANDOFF),
  fault('HandoffRevision', 'StaleEpoch', refer({ reservedEpoch: 7 }), HANDOFF),
  fault('AcquisitionAuth', 'AcquisitionAuthentication', swapEvidence({}, stranger)),
  fault('RequirementCoverage', 'RequirementCoverage', swapEvidence({ results: [] })),
  fault('VersionBinding', 'StaleVersion', (plan, { branch }) =>
    plan.meanwhile.push(() => branch.revoke(stranger, { permanent: true })),
  ),
  fault('WitnessBinding', 'WitnessBinding', (plan) => (plan.witness = { proposal: OTHER_DIGEST })),
  fault('CandidateBinding', 'CandidateBinding', (plan) =>
    plan.package.push((each) => ({
      ...each,
      seal: signObject('CandidateSealV1', each.seal.value, stranger),
    })),
  ),
  fault('EffectBinding', 'EffectManifest', (plan) =>
    plan.package.push((each) => ({ ...each, manifest: [] })),
  ),
  fault('EffectBinding', 'EffectScope', (plan) =>
    plan.operations.push({ ...plan.agent.effect(), id: formatId('effects', `0-${'0'.repeat(40)}`, 0) }),
  ),
  // The other two kinds are the first commit of their allocation, so it has accepted no effect.
  fault(
    'EffectBinding',
    'RetiredEffect',
    (plan, { branch, agent }) => {
      repeatEffect(plan);
      branch.command(agent.signer, { type: 'Reclaim', scope: agent.scope, proposals: 0, effects: 2 });
    },
    WRITER_KINDS,
  ),
  fault('EffectBinding', 'DuplicateEffect', repeatEffect, WRITER_KINDS),
  fault('FreshnessInitial', 'ExpiredAtActivation', (plan) => (plan.clock.initial = AFTER_DEADLINE)),
  fault('FreshnessInitial', 'StaleDirSeq', set({ dirSeq: 7 }), WRITER_KINDS),
  fault('FreshnessInitial', 'StaleCreationContext', refer({ context: OTHER_DIGEST }), CREATE),
  fault('Authorization', 'Unauthorized', (plan) => {
    addEffect('brief')(plan);
    plan.clock.initial = BRIEF_UNTIL;
  }),
  fault('Decision', 'PolicyReject', addEffect('refused')),
  fault('Decision', 'PolicyQuarantine', addEffect('held')),
  fault(
    'AuthorityTransition',
    'InvalidAuthorityTransition',
    set({ authority: [{ op: 'grant', grant: { principal: alice.key, actions: ['*'], prefix: '' } }] }),
    ['Ordinary', 'BranchCreate', 'HandoffActivate'],
  ),
  fault('FreshnessFinal', 'ExpiredAtActivation', (plan) => (plan.clock.final = AFTER_DEADLINE)),
  fault(
    'FreshnessFinal',
    'StaleAuthority',
    (plan) => {
      addEffect('brief')(plan);
      plan.clock.final = BRIEF_UNTIL;
    },
    ON_HEAD,
  ),
  fault(
    'FreshnessFinal',
    'StaleCreationContext',
    (plan) => {
      plan.fields.deadline = AFTER_CONTEXT + 60_000;
      plan.clock.final = AFTER_CONTEXT;
    },
    CREATE,
  ),
  fault('WellFormedness', 'InvalidSuccessor', (plan) =>
    plan.package.push((each) => ({ ...each, candidate: { ...each.candidate, complete: false } })),
  ),
];

/** Sends the scene's proposal, with a witness and an effect, spoiled by all of `faults`. */
export async function attempt(
  scene: Scene,
  faults: readonly Fault[],
): Promise<{ event: ProposalEvent; before: Branch; after: Branch }> {
  const { world } = scene;
  const plan: Plan = {
    agent: scene.agent,
    fields: { ...scene.fields, requirements: [{ type: 'evaluator', provider: 'judge' }] },
    operations: [...((scene.fields.operations as unknown[] | undefined) ?? []), scene.agent.effect()],
    raw: [],
    inputs: scene.inputs,
    witness: {},
    witnessSigner: judge,
    evidence: [],
    meanwhile: [],
    package: [],
    clock: {},
  };
  // Last first, so that a later stage's fault cannot undo an earlier one's.
  for (const { spoil } of faults.toReversed()) spoil(plan, scene);
  const { agent } = plan;
  const { branch } = agent;
  const draft = agent.draft({ ...plan.fields, operations: plan.operations });
  const raw = plan.raw.reduce(
    (text, edit) => edit(text),
    rawProposal(draft, plan.innerSigner ?? agent.signer),
  );
  const evaluations = new Map([[0, witnessFor(draft, plan.witness, plan.witnessSigner)]]);
  const inputs = { ...plan.inputs, evaluations };

  const screened = await screen(branch.envelope(agent.sign(draft, raw)), world.env);
  let prepared = prepare(branch.fold, screened, inputs, world.env);
  if (prepared.evidence && plan.evidence.length > 0) {
    const evidence = plan.evidence.reduce((each, edit) => edit(each), prepared.evidence);
    prepared = prepare(branch.fold, screened, inputs, world.env, evidence);
  }
  if (!isStopped(prepared)) prepared = plan.package.reduce((each, edit) => edit(each), prepared as Package);
  for (const happen of plan.meanwhile) happen();

  const { initial = world.now, final = initial } = plan.clock;
  world.readings = [initial, final];
  const before = branch.fold;
  return { event: branch.conclude(prepared), before, after: branch.fold };
}
