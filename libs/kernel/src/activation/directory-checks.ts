import { parseId, sameExpectation } from '#protocol';
import { expectationOf, liveContext, type Allocation } from '../branch.js';
import { refuse } from '../refusal.js';
import type { Activation, Checked } from './context.js';

function allocationOf({ branch, transition }: Activation): Allocation | undefined {
  return branch.allocations.get(parseId(transition.id).scope);
}

export function targetLookup({ branch, transition }: Activation): Checked<'TargetLookup'> {
  const { accepted } = branch;
  if (transition.kind !== 'BranchCreate') {
    if (accepted) return { seq: accepted.row.head.seq };
    return refuse('TargetMissingAtActivation', 'The branch does not exist.');
  }
  if (accepted)
    return refuse('TargetAlreadyExistsAtActivation', 'Another proposal created the branch first.');
  const context = liveContext(branch);
  if (context) return { context: context.digest };
  return refuse('CreationContextMissingAtActivation', 'The creation context has expired.');
}

export function allocation(activation: Activation): Checked<'Allocation'> {
  const found = allocationOf(activation);
  const { number } = parseId(activation.transition.id);
  const isCurrent =
    found?.owner === activation.signer &&
    !found.revoked &&
    number >= found.watermarks.proposals &&
    !found.proposals.has(number);
  if (isCurrent) return { epoch: found.epoch };
  return refuse('AllocationRevoked', 'The allocation ended while the proposal was being prepared.');
}

export function expectedHead({ branch, transition }: Activation): Checked<'ExpectedHead'> {
  if (sameExpectation(transition.expected, expectationOf(branch))) return { type: transition.expected.type };
  const head = branch.accepted?.row.head;
  return refuse(
    'StaleHead',
    head ? `The head is now ${head.digest} (seq ${head.seq}).` : 'The branch has no head.',
  );
}

export function lifecycle(activation: Activation): Checked<'Lifecycle'> {
  const { branch, transition } = activation;
  if (!branch.accepted) return null;
  const { status, writer, epoch, dirSeq, handoff } = branch.accepted.row;
  const observed = { status, writer, epoch, dirSeq, handoff };
  if (transition.kind === 'HandoffActivate') {
    if (status === 'Frozen' && writer === null && handoff !== null) return observed;
    return refuse('HandoffLifecycle', 'The branch is not fenced, so there is no handoff to activate.');
  }
  if (status !== 'Active') return refuse('OrdinaryLifecycle', 'The branch is frozen for a handoff.');
  const actsFor = allocationOf(activation);
  if (actsFor?.writer === writer && actsFor.epoch === epoch && transition.epoch === epoch) return observed;
  return refuse('OrdinaryLifecycle', `The proposal does not act for the writer of epoch ${epoch}.`);
}

export function handoffRevision(activation: Activation): Checked<'HandoffRevision'> {
  const { branch, transition } = activation;
  if (transition.kind !== 'HandoffActivate') return { revision: null };
  const { reference } = transition;
  const open = branch.handoff;
  const row = branch.accepted?.row;
  if (
    open?.value.state !== 'SourceFenced' ||
    open.digest !== reference.revision ||
    open.value.handoff !== reference.handoff
  ) {
    return refuse('StaleHandoffRevision', 'The proposal does not name the open handoff revision.');
  }
  if (transition.dirSeq !== row?.dirSeq) return refuse('StaleDirSeq', `The dirSeq is now ${row?.dirSeq}.`);
  const actsFor = allocationOf(activation);
  if (reference.target !== open.value.target || actsFor?.writer !== open.value.target) {
    return refuse('TargetWriter', "The proposal does not act for the handoff's target.");
  }
  const epochs = [transition.epoch, reference.reservedEpoch, open.value.reservedEpoch, actsFor.epoch];
  if (epochs.every((epoch) => epoch === row.epoch)) return { revision: open.digest };
  return refuse('StaleEpoch', `The reserved epoch is ${row.epoch}.`);
}
