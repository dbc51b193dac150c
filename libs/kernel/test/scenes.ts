import { evolve, type Inputs, type ProposalEvent, type SourceContent } from '#kernel';
import {
  DEFAULT_GENESIS,
  digestOf,
  requirementDigest,
  signObject,
  type Authority,
  type EvaluatorWitness,
  type Kind,
  type Migrator,
  type Requirement,
  type Signer,
} from '#protocol';
import { diffStates, listComponents, type State } from '#state';
import { auditedWorld } from './checks.js';
import { alice, bob, judge, proposalDigest, put, START } from './world.js';
import type { Agent, Draft, Fields, TestBranch, World } from './world.js';

export const KINDS: Kind[] = ['Ordinary', 'BranchCreate', 'Migration', 'Restoration', 'HandoffActivate'];
export const ON_HEAD: Kind[] = KINDS.filter((kind) => kind !== 'BranchCreate');
/** The kinds that need an active writer. */
export const WRITER_KINDS: Kind[] = ['Ordinary', 'Migration', 'Restoration'];

export const ANY_SCHEMA = digestOf('ComponentSchemaV1', true);
export const MIGRATOR: Migrator = {
  schemas: [{ component: 'memory', from: ANY_SCHEMA, to: { type: 'object', required: ['body'] } }],
  steps: [{ op: 'rename', under: 'memory', from: '/text', to: '/body' }],
  loss: [],
};

export const BRIEF_UNTIL = START + 10_000;

/** Every kind may carry effects, so connectors are what steer a proposal to a grant or a rule. */
export const GENESIS: Authority = {
  grants: [
    { principal: 'admin', actions: ['*'], prefix: '' },
    {
      principal: 'writer',
      actions: ['read', 'write', 'schema', 'transition:*', 'authority:grant'],
      prefix: '',
    },
    { principal: 'writer', actions: ['effect:mail', 'effect:refused', 'effect:held'], prefix: '' },
    { principal: 'writer', actions: ['effect:brief'], prefix: '', expiresAt: BRIEF_UNTIL },
  ],
  policy: {
    rules: [
      { name: 'refuse', when: "effects.exists(e, e.connector == 'refused')", decision: 'Reject' },
      { name: 'hold', when: "effects.exists(e, e.connector == 'held')", decision: 'Quarantine' },
    ],
    migrators: [digestOf('MigratorV1', MIGRATOR)],
  },
};

/** A branch just after genesis, with its writer. */
export function newBranch({ world = auditedWorld(), genesis = DEFAULT_GENESIS } = {}) {
  const writer = world.create({ genesis });
  return { world, writer, branch: writer.branch };
}

/** A branch on which `agent.propose(fields, inputs)` would commit. */
export interface Scene {
  readonly kind: Kind;
  readonly world: World;
  readonly branch: TestBranch;
  readonly agent: Agent;
  readonly fields: Fields;
  readonly inputs: Inputs;
}

export function sceneOf(kind: Kind, world: World = auditedWorld()): Scene {
  const branch = world.branch();
  const scene = { kind, world, branch, inputs: {} };
  const operations = [put('memory/b', { text: 'new' })];
  if (kind === 'BranchCreate') {
    world.configure([alice], GENESIS);
    const agent = branch.open(alice);
    return { ...scene, agent, fields: { ...agent.creation(), operations } };
  }
  const agent = world.create({ genesis: GENESIS });
  const checkpoint = agent.write(put('memory/a', { text: 'first' })).head;
  agent.write(put('memory/a', { text: 'second' }));
  if (kind === 'Ordinary') return { ...scene, agent, fields: { operations } };
  if (kind === 'Migration') return { ...scene, agent, fields: { kind, reference: { migrator: MIGRATOR } } };
  if (kind === 'Restoration') {
    const reference = { checkpoint, mask: { prefixes: ['memory'], paths: [] } };
    return { ...scene, agent, fields: { kind, reference }, inputs: { checkpoint: branch.heads[1] } };
  }
  const target = branch.fence(bob);
  return { ...scene, agent: target, fields: { ...target.activation(), operations } };
}

/** Folds one decided event again under the agent's next ids, since signing thousands would take seconds. */
export function repeatOutcome(agent: Agent, event: ProposalEvent, times: number): void {
  const { branch } = agent;
  for (let count = 0; count < times; count += 1) {
    const receipt = { ...event.receipt, id: agent.nextId('proposals') };
    branch.fold = evolve(branch.fold, { ...event, receipt });
  }
}

/** An evaluator's answer to the first requirement of this draft. */
export function witnessFor(
  draft: Draft,
  changes: Partial<EvaluatorWitness> = {},
  signer: Signer = judge,
): EvaluatorWitness {
  const requirement = (draft.requirements as Requirement[])[0]!;
  const body = {
    type: 'evaluator' as const,
    provider: 'judge',
    proposal: proposalDigest(draft),
    requirement: requirementDigest(draft.nonce, 0, requirement),
    claims: { score: 9 },
    expiresAt: draft.deadline + 60_000,
    ...changes,
  };
  return signObject('WitnessV1', body, signer).value;
}

/** What a fork or merge is handed: how `source` differs from `base`. */
export function contentOf(base: State, source: State): SourceContent {
  return {
    imports: [...diffStates(base, source)].map(({ path, before, after }) => ({
      path,
      base: before,
      value: after,
    })),
    schemas: listComponents(source)
      .filter(({ schema }) => schema !== true)
      .map(({ name, schema }) => ({ component: name, schema })),
  };
}
