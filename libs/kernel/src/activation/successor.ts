import {
  digestOf,
  firstBroken,
  lineageEdgeOf,
  successorBindings,
  type BranchGenesis,
  type HeadCore,
  type HeadVersions,
  type Prospective,
  type RowPlan,
} from '#protocol';
import { INTERPRETER_VERSION } from '../env.js';
import { nextRevision } from '../handoff-revision.js';
import { refuse } from '../refusal.js';
import type { Activation, Checked } from './context.js';

function rowPlan({ branch, transition }: Activation): RowPlan {
  const fresh = { status: 'Active', epoch: 0, dirSeq: 0, handoff: null } as const;
  if (transition.kind === 'BranchCreate') {
    return {
      ...fresh,
      writer: transition.reference.writer,
      createdFrom: transition.reference.source ?? null,
    };
  }
  if (!branch.accepted) throw new Error('Only a BranchCreate can succeed an absent branch.');
  const { status, writer, epoch, dirSeq, handoff, createdFrom } = branch.accepted.row;
  if (transition.kind !== 'HandoffActivate') return { status, writer, epoch, dirSeq, handoff, createdFrom };
  return { ...fresh, writer: transition.reference.target, epoch, dirSeq: dirSeq + 1, createdFrom };
}

function nextVersions({ branch, transition, candidate }: Activation): HeadVersions {
  const { schema = 0, policy = 0, authority = 0 } = branch.accepted?.core.versions ?? {};
  return {
    schema: schema + Number(candidate.schemas.length > 0),
    policy: policy + Number(transition.authority.some(({ op }) => op === 'policy')),
    evaluator: INTERPRETER_VERSION,
    authority: authority + Number(transition.authority.some(({ op }) => op !== 'policy')),
  };
}

/** BuildProspective: genesis record, head core, output revision and lineage edge, in that order. */
export function buildProspective(activation: Activation): Prospective {
  const { branch, transition, proposal, candidate, time } = activation;
  const { root } = activation.seal.value;
  const authority = activation.checks.AuthorityTransition?.authority ?? '';
  const row = rowPlan(activation);
  const genesis: BranchGenesis | undefined =
    transition.kind === 'BranchCreate'
      ? {
          ...transition.reference,
          proposal: proposal.digest,
          absentAt: branch.revision,
          root,
          authority,
          epoch: 0,
          seq: 0,
        }
      : undefined;
  const head = branch.accepted?.row.head;
  const core: HeadCore = {
    branch: branch.name,
    seq: head ? head.seq + 1 : 0,
    root,
    authority,
    versions: nextVersions(activation),
    parent: head
      ? { type: 'AcceptedParent', digest: head.digest }
      : { type: 'GenesisParent', digest: digestOf('BranchGenesisV1', genesis) },
    epoch: row.epoch,
    dirSeq: row.dirSeq,
    time,
    kind: transition.kind,
    auxRef: candidate.auxRef,
  };
  const coreDigest = digestOf('HeadCoreV1', core);
  const revision =
    transition.kind === 'HandoffActivate'
      ? nextRevision(branch, { action: 'Activate', id: transition.id, core: coreDigest }, time)
      : undefined;
  const edge = lineageEdgeOf({ core, revision }, coreDigest, { id: transition.id, digest: proposal.digest });
  return { core, lineage: digestOf('LineageEdgeV1', edge), row, genesis, revision };
}

export function wellFormedness(activation: Activation): Checked<'WellFormedness'> {
  const { branch, transition, proposal, checks, prospective } = activation;
  if (!prospective || !activation.candidate.complete) {
    return refuse('InvalidSuccessor', 'The candidate was not derived in full.');
  }
  const candidate = { seal: activation.seal.value, effects: activation.manifest };
  const sealed = { id: transition.id, branch: branch.name, proposal, candidate, checks };
  const broken = firstBroken(successorBindings(sealed, prospective));
  return broken === undefined
    ? undefined
    : refuse('InvalidSuccessor', `The successor does not bind ${broken}.`);
}
