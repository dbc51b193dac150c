import { digestOf, KernelError, parseId, type CommitReceipt, type Head } from '#protocol';
import { applyChanges, EMPTY_STATE, stateRoot, type State } from '#state';
import { applyAuthorityChanges } from './authority/changes.js';
import { admissionAuthority, type Allocation, type Branch } from './branch.js';
import type { Content, KernelEvent, LifecycleEvent, ProposalEvent } from './events/types.js';
import { applyFact } from './maintenance/facts.js';
import { rememberCommand } from './maintenance/record.js';

function damaged(branch: Branch, problem: string): KernelError {
  return new KernelError(
    'DamagedStore',
    `The branch ${JSON.stringify(branch.name)} is stopped at event ${branch.revision}: ${problem}. Run \`ck fsck\`, and restore the log from a backup.`,
  );
}

function withOutcome(
  branch: Branch,
  family: 'proposals' | 'actions',
  { id, issuedAt }: { id: string; issuedAt: number },
  effects: readonly { id: string }[] = [],
): Branch {
  const { scope, number } = parseId(id);
  const before = branch.allocations.get(scope);
  if (!before || before[family].has(number)) throw damaged(branch, `the id ${id} was not open`);
  const decided = before[family].set(number, branch.revision);
  const after: Allocation = {
    ...before,
    lastUsed: issuedAt,
    proposals: family === 'proposals' ? decided : before.proposals,
    actions: family === 'actions' ? decided : before.actions,
    effects: effects.reduce((accepted, effect) => accepted.add(parseId(effect.id).number), before.effects),
  };
  return { ...branch, time: issuedAt, allocations: branch.allocations.set(scope, after) };
}

/** Installs the complete accepted unit. */
function withCommit(
  branch: Branch,
  receipt: CommitReceipt,
  head: Head,
  content: Content,
  successor?: State,
): Branch {
  const { core, row } = receipt.prospective;
  const parent = core.parent.type === 'AcceptedParent' ? core.parent.digest : undefined;
  if (parent !== branch.accepted?.row.head.digest) throw damaged(branch, 'a commit does not follow the head');
  const before = branch.accepted?.state ?? EMPTY_STATE;
  const approved = receipt.checks.WitnessBinding.approved;
  const source = 'source' in core.auxRef ? core.auxRef.source : undefined;
  return {
    ...branch,
    accepted: {
      row: { branch: branch.name, head, ...row },
      core,
      state: successor ?? applyChanges(before, content.changes, content.schemas, content.nonce),
      authority: applyAuthorityChanges(admissionAuthority(branch), content.authority),
    },
    handoff: row.handoff ? branch.handoff : undefined,
    quarantine: approved === undefined ? branch.quarantine : branch.quarantine.delete(approved),
    sources: source
      ? branch.sources.set(source.branch, { head: source.head, time: core.time })
      : branch.sources,
  };
}

function afterProposal(branch: Branch, { receipt, head, content }: ProposalEvent, successor?: State): Branch {
  if (receipt.type === 'CommitReceiptV1') {
    if (!head || !content) throw damaged(branch, 'a commit has lost its content');
    const recorded = withOutcome(branch, 'proposals', receipt, receipt.candidate.effects);
    return withCommit(recorded, receipt, head, content, successor);
  }
  const recorded = withOutcome(branch, 'proposals', receipt);
  if (receipt.type !== 'QuarantineReceiptV1') return recorded;
  if (!content?.held) throw damaged(branch, 'a quarantine has lost its content');
  const { principal: author, review } = receipt;
  const row = { author, review, revision: branch.revision, nonce: content.nonce, reach: content.held.reach };
  return { ...recorded, quarantine: branch.quarantine.set(receipt.id, row) };
}

function afterLifecycle(branch: Branch, { receipt, revision }: LifecycleEvent): Branch {
  const recorded = withOutcome(branch, 'actions', receipt);
  const { accepted } = branch;
  if (!revision || !accepted) return recorded;
  const { post } = receipt;
  return {
    ...recorded,
    accepted: { ...accepted, row: { ...accepted.row, ...post } },
    handoff: post.handoff ? { value: revision, digest: post.handoff.revision } : undefined,
    delegates: post.epoch === accepted.row.epoch ? branch.delegates : branch.delegates.clear(),
  };
}

function after(branch: Branch, event: KernelEvent, successor?: State): Branch {
  if (event.type === 'Chunk') return branch;
  if (event.type === 'Lifecycle') return afterLifecycle(branch, event);
  if (event.type !== 'Maintenance') return afterProposal(branch, event, successor);
  return rememberCommand(applyFact(branch, event.record), event.record);
}

/** The fold. It runs no interpreter and no rule. `successor` is the state that a Commit is known to give. */
export function evolve(branch: Branch, event: KernelEvent, successor?: State): Branch {
  return { ...after(branch, event, successor), revision: branch.revision + 1 };
}

/** Hashing after every event would double the cost of a fold, so its end is checked instead. */
export function requireSoundFold(branch: Branch): void {
  if (!branch.accepted) return;
  const { state, authority, core } = branch.accepted;
  if (stateRoot(state) === core.root && digestOf('AuthorityStateV1', authority) === core.authority) return;
  throw damaged(branch, 'its records or grants do not match its head');
}
