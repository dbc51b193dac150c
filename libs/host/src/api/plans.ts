import {
  authorOf,
  evaluatePolicy,
  onlyMends,
  policyProblem,
  preview,
  Refusal,
  validateTransition,
  type Branch,
} from '#kernel';
import {
  formatId,
  hasRole,
  KernelError,
  NO_SCOPE,
  parseCanonical,
  randomNonce,
  type BranchName,
  type Change,
  type Did,
  type Path,
  type PLAN_ROUTES,
  type Policy,
  type PolicyTest,
  type RouteQuery,
  type Transition,
  type Trust,
} from '#protocol';
import { loadStates, readCommits, sourceContent, type Commit } from '#runtime';
import {
  applyChanges,
  comparePaths,
  DerivationError,
  EMPTY_STATE,
  getRecord,
  mergeImports,
  type State,
} from '#state';
import { commitAt, mayRead, readableParts, requireRead, stateAt, viewOf } from './access.js';
import type { Call, Handlers } from './handler.js';
import { mergeBase } from './merge-base.js';
import { pageOf, pageOfDifferences, valueOf, type TextDifference } from './paging.js';

function requireValid(policy: Policy): void {
  const problem = policyProblem(policy);
  if (problem !== undefined) throw new KernelError('InvalidInput', problem);
}

/** A dry run does a write's work, so it draws on the same quota. Keys without access are refused before that. */
async function chargedView(call: Call, name: BranchName, ...input: unknown[]): ReturnType<typeof viewOf> {
  const view = await viewOf(call, name);
  call.host.runtime.charge(call.caller, JSON.stringify(input).length);
  return view;
}

function against(
  state: State,
  changes: readonly Change[],
): (TextDifference & { before: string | undefined; after: string | undefined })[] {
  return changes.map(({ path, value }) => ({ path, before: getRecord(state, path), after: value }));
}

function unsignedTransition(call: Call, branch: Branch, change: RouteQuery<'preview'>['change']): Transition {
  const { kind = 'Ordinary', reference, operations, schemas, authority } = change;
  const row = branch.accepted?.row;
  const transition = validateTransition({
    ...{ kind, reference, operations, schemas, authority },
    deployment: call.host.trust.deployment,
    branch: branch.name,
    id: formatId('proposals', NO_SCOPE, 0),
    signer: call.caller,
    nonce: randomNonce(),
    expected: { type: 'Present', head: row?.head.digest },
    epoch: row?.epoch,
    dirSeq: row?.dirSeq,
    deadline: 0,
  });
  if (transition instanceof Refusal) throw new KernelError('InvalidInput', transition.detail);
  if (transition.kind !== 'BranchCreate') return transition;
  throw new KernelError(
    'InvalidInput',
    'A creation has no head to be previewed on. Preview a change instead.',
  );
}

async function* commitsAfter(call: Call, branch: Branch, seq: number): AsyncGenerator<Commit> {
  const { revision } = await commitAt(call, branch, seq);
  yield* readCommits(call.host.log, branch.name, revision + 1, branch.revision);
}

function judgeCommit(
  policy: Policy,
  state: State,
  { receipt, content, head, witnesses }: Commit,
  trust: Trust,
): PolicyTest['commits'][number] {
  const byAdmin = hasRole(trust, authorOf(receipt), 'admin', receipt.issuedAt);
  if (byAdmin && onlyMends({ kind: receipt.proposal.kind, authority: content.authority }, content))
    return { seq: head.seq, id: receipt.id, decision: 'Proceed' };
  const claims = witnesses.flatMap((witness) =>
    witness.type === 'evaluator' ? [[witness.provider, witness.claims] as const] : [],
  );
  const verdict = evaluatePolicy(policy, {
    branch: receipt.branch,
    kind: receipt.proposal.kind,
    author: authorOf(receipt),
    now: receipt.issuedAt,
    changes: against(state, content.changes),
    effects: content.effects.map(({ connector, payload }) => ({
      connector,
      payload: parseCanonical(payload),
    })),
    schemas: content.schemas.map(({ component }) => component),
    authority: content.authority,
    evidence: Object.fromEntries(claims),
    approved: false,
  });
  return { seq: head.seq, id: receipt.id, ...verdict };
}

export const planHandlers: Handlers<typeof PLAN_ROUTES> = {
  async preview(call, { branch: name, change, policy, limit }) {
    const { branch: actual, accepted, access } = await chargedView(call, name, change, policy);
    // A rule of the caller's choosing could test any record.
    if (policy) requireRead(access, '');
    if (policy) requireValid(policy);
    const branch = policy
      ? { ...actual, accepted: { ...accepted, authority: { ...accepted.authority, policy } } }
      : actual;
    const transition = unsignedTransition(call, branch, change);
    const sources = call.host.runtime.inputSources();
    const inputs = await loadStates(branch, transition, sources);
    const { candidate, ...verdict } = preview(branch, transition, inputs, {
      trust: sources.trust,
      time: sources.now,
    });
    const changes = against(
      accepted.state,
      candidate?.changes.filter(({ path }) => mayRead(access, path)) ?? [],
    );
    return {
      head: accepted.row.head,
      ...verdict,
      changed: changes.length,
      changes: pageOfDifferences(changes, limit).items,
      schemas: [...(candidate?.schemas ?? [])],
      authority: candidate ? transition.authority : [],
      effects: candidate?.effects.map(({ connector, payload }) => ({ connector, payload })) ?? [],
    };
  },

  async policyTest(call, { branch: name, policy, limit }) {
    const { branch, accepted, access } = await chargedView(call, name, policy);
    requireRead(access, '');
    requireValid(policy);
    const start = Math.max(0, accepted.row.head.seq - limit);
    let { state } = await stateAt(call, branch, start);
    const commits: PolicyTest['commits'] = [];
    for await (const commit of commitsAfter(call, branch, start)) {
      commits.unshift(judgeCommit(policy, state, commit, call.host.trust));
      state = applyChanges(state, commit.content.changes, [], commit.content.nonce);
    }
    return { commits };
  },

  async mergePlan(call, { branch: name, from, at, limit }) {
    if (from === name)
      throw new KernelError('InvalidInput', 'A branch cannot be merged into itself. Name another.');
    const [target, origin] = [await chargedView(call, name), await viewOf(call, from)];
    const source = await stateAt(call, origin.branch, at);
    // Unrelated branches share nothing, and only an empty genesis stands for that.
    const common = mergeBase(target.branch, origin.branch);
    const baseView = await viewOf(call, common?.branch ?? from);
    for (const { access } of [target, origin, baseView]) requireRead(access, '');
    const seq =
      common?.branch === from ? Math.min(common.head.seq, source.head.seq) : (common?.head.seq ?? 0);
    const base = await stateAt(call, baseView.branch, seq);
    if (!common && sourceContent(EMPTY_STATE, base.state).imports.length > 0) {
      throw new KernelError(
        'InvalidInput',
        'These branches share no fork or merge. Merge by way of the branch between them.',
      );
    }
    try {
      const { changes, conflicts } = mergeImports(
        target.accepted.state,
        sourceContent(base.state, source.state).imports,
      );
      const size = ({ ours, theirs }: (typeof conflicts)[number]): number =>
        (ours?.length ?? 0) + (theirs?.length ?? 0);
      return {
        head: target.accepted.row.head,
        source: { branch: from, head: source.head },
        base: { branch: baseView.branch.name, head: base.head },
        changed: changes.length,
        changes: pageOfDifferences(against(target.accepted.state, changes), limit).items,
        conflicted: conflicts.length,
        conflicts: pageOf(conflicts, limit, ({ path }) => path, size).items.map(
          ({ path, base, ours, theirs }) => ({
            path,
            base: valueOf(base),
            ours: valueOf(ours),
            theirs: valueOf(theirs),
          }),
        ),
      };
    } catch (error) {
      throw error instanceof DerivationError ? new KernelError('TooLarge', error.message) : error;
    }
  },

  async undoPlan(call, { branch: name, author, since }) {
    const { branch, accepted, access } = await chargedView(call, name);
    readableParts(access, '');
    const checkpoint = await stateAt(call, branch, since);
    const writers = new Map<Path, Set<Did>>();
    for await (const { receipt, content } of commitsAfter(call, branch, since)) {
      for (const { path } of content.changes)
        writers.set(path, (writers.get(path) ?? new Set<Did>()).add(authorOf(receipt)));
    }
    const differs = (path: Path): boolean =>
      getRecord(checkpoint.state, path) !== getRecord(accepted.state, path);
    const touched = [...writers]
      .filter(([path, keys]) => keys.has(author) && mayRead(access, path) && differs(path))
      .sort(([a], [b]) => comparePaths(a, b))
      .map(([path, keys]) => ({ path, others: [...keys].filter((key) => key !== author) }));
    return {
      head: accepted.row.head,
      checkpoint: checkpoint.head,
      paths: touched.filter(({ others }) => others.length === 0).map(({ path }) => path),
      conflicts: touched.filter(({ others }) => others.length > 0),
    };
  },
};
