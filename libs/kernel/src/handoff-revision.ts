import { digestOf, type Did, type Digest, type HandoffRevision } from '#protocol';
import type { Branch } from './branch.js';

const STATE_AFTER = {
  Prepare: 'Prepared',
  Fence: 'SourceFenced',
  Retarget: 'SourceFenced',
  Abort: 'Aborted',
  Activate: 'TargetActive',
} as const;

export interface HandoffStep {
  readonly action: HandoffRevision['action'];
  readonly id: string;
  readonly target?: Did;
  readonly reason?: string;
  readonly core?: Digest;
}

/** The revision that an admissible step appends to F. */
export function nextRevision(branch: Branch, step: HandoffStep, time: number): HandoffRevision {
  const { accepted, handoff } = branch;
  const open = handoff?.value;
  const sourceWriter = open?.sourceWriter ?? accepted?.row.writer;
  const target = step.target ?? open?.target;
  if (!accepted || !sourceWriter || !target) throw new Error(`${step.action} has no handoff to act on.`);
  const { row, core } = accepted;
  const newEpoch = row.epoch + Number(step.action === 'Fence' || step.action === 'Retarget');
  return {
    branch: branch.name,
    handoff: open?.handoff ?? step.id,
    number: open ? open.number + 1 : 0,
    previous: handoff?.digest ?? null,
    action: step.action,
    actionId: step.id,
    state: STATE_AFTER[step.action],
    sourceHead: open?.sourceHead ?? row.head,
    sourceWriter,
    target,
    oldEpoch: row.epoch,
    newEpoch,
    reservedEpoch: step.action === 'Abort' ? null : step.action === 'Prepare' ? row.epoch + 1 : newEpoch,
    dirSeqIn: row.dirSeq,
    dirSeqOut: row.dirSeq + 1,
    versions: {
      policy: core.versions.policy,
      authority: core.versions.authority,
      revocation: branch.revocationVersion,
    },
    authority: core.authority,
    directory: digestOf('BranchRowV1', row),
    core: step.core,
    reason: step.reason,
    time,
  };
}
