import { branchStream, noAccess, readSkeleton, splitEvent, type Branch } from '#kernel';
import { readStream } from '#log';
import {
  KernelError,
  parseId,
  proposalIdSchema,
  revisionOfScope,
  signedDigest,
  type AUDIT_ROUTES,
  type Json,
} from '#protocol';
import { ownerOfScope } from '#runtime';
import { proveRecord } from '#state';
import { exportLines } from '../audit/export.js';
import { Prover } from '../audit/prover.js';
import { commitAt, isAdmin, lookAt, mayRead, requireRead, stateAt, viewOf, type View } from './access.js';
import { findAttempt } from './attempts.js';
import type { Call, Handlers } from './handler.js';

// Whoever may see a branch may have its checkpoints and hashes. A skeleton shows who tried what and why it
// failed, so it goes only to the key that made the attempt and to readers of the whole branch.

function requireSize({ revision }: Branch, size: number, least: number): void {
  if (least <= size && size <= revision) return;
  throw new KernelError(
    size > revision ? 'NotFound' : 'InvalidInput',
    `The size must be from ${least} to ${revision}, the number of events that the branch has.`,
  );
}

async function revisionOfAction({ host }: Call, branch: Branch, id: string): Promise<number> {
  const { scope, number } = parseId(id);
  const open = branch.allocations.get(scope);
  const revision = open?.actions.get(number);
  if (revision !== undefined) return revision;
  const stream = branchStream(branch.name);
  // A closed scope has left the fold, and no read model lists handoff steps.
  for await (const stored of open
    ? []
    : readStream(host.log, stream, revisionOfScope(scope), branch.revision)) {
    const skeleton = stored.type === 'Lifecycle' ? readSkeleton(splitEvent(stored.data).line) : undefined;
    if (skeleton?.type === 'Lifecycle' && skeleton.receipt.id === id) return stored.revision;
  }
  throw new KernelError('NotFound', `No result of ${id} is recorded. Check the id.`);
}

/** Where a receipt is, and the largest tree that the caller may hear of: a revoked key learns nothing new. */
async function findReceipt(
  call: Call,
  name: string,
  id: string,
): Promise<View & { revision: number; size: number }> {
  const { branch, access } = await lookAt(call, name);
  if ((await ownerOfScope(call.host.log, branch, parseId(id).scope)) !== call.caller) {
    if (!access.visible || branch.revision === 0) throw noAccess(branch, isAdmin(call));
    requireRead(access, '');
  }
  const found = proposalIdSchema.safeParse(id).success
    ? await findAttempt(call, { branch: name, id })
    : { branch, access, revision: await revisionOfAction(call, branch, id) };
  return { ...found, size: found.access.visible ? found.branch.revision : found.revision + 1 };
}

export const auditHandlers: Handlers<typeof AUDIT_ROUTES> = {
  async checkpoint(call, query) {
    const { branch } = await viewOf(call, query.branch);
    return { checkpoint: await (await Prover.of(call.host, branch)).checkpoint(branch.revision) };
  },

  async inclusion(call, query) {
    const { branch, revision, size: most } = await findReceipt(call, query.branch, query.id);
    const size = query.size ?? most;
    requireSize({ ...branch, revision: most }, size, revision + 1);
    const prover = await Prover.of(call.host, branch);
    return { checkpoint: await prover.checkpoint(size), ...(await prover.leaf(revision, size)) };
  },

  async consistency(call, { branch: name, from, to }) {
    const { branch } = await viewOf(call, name);
    requireSize(branch, from, 1);
    requireSize(branch, to, from);
    return { proof: await (await Prover.of(call.host, branch)).consistency(from, to) };
  },

  async extension(call, { branch: name, at, from, commit: seq }) {
    const { branch, access } = await viewOf(call, name);
    const prover = await Prover.of(call.host, branch);
    const size = await prover.sizeAt(at);
    if (from !== undefined) requireSize({ ...branch, revision: size }, from, 1);
    if (seq !== undefined && seq > at)
      throw new KernelError('InvalidInput', 'The commit is later than the head `at`. Name a later head.');
    const revision = seq === undefined ? undefined : await prover.revisionOf(seq);
    const leaf = revision === undefined ? undefined : await prover.leaf(revision, size);
    const { receipt } = (leaf?.skeleton ?? {}) as { receipt?: { principal: string } };
    const commit = receipt?.principal === call.caller || mayRead(access, '') ? leaf : undefined;
    const consistency = from === undefined ? [] : await prover.consistency(from, size);
    return { checkpoint: await prover.checkpoint(size), consistency, commit };
  },

  async recordProof(call, { branch: name, path, at }) {
    const { branch, access } = await viewOf(call, name);
    // The proof names every component, and may end at another record's key.
    requireRead(access, '');
    const { head, state } = await stateAt(call, branch, at);
    const commit = await commitAt(call, branch, head.seq);
    const { core, lineage } = commit.receipt.prospective;
    const receipt = signedDigest(commit.receipt.type, commit.receipt);
    return { head, core, lineage, receipt, proof: proveRecord(state, path) as Json };
  },

  async *export(call, { branch: name, id, content, ...query }) {
    const history = query.history || id === undefined;
    const found = id === undefined ? undefined : { id, ...(await findReceipt(call, name, id)) };
    const { branch, access } = found ?? (await viewOf(call, name));
    // Even a key's own payload may hold records that it could not read, such as those it would replace.
    if (history || content) requireRead(access, '');
    const selection = { size: found?.size ?? branch.revision, receipt: found, history, content };
    yield* exportLines(call.host, await Prover.of(call.host, branch), selection);
  },
};
