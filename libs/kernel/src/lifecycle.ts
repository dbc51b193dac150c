import { decodeJson } from '#canon';
import {
  digestBytes,
  digestOf,
  KernelError,
  lifecycleRequestSchema,
  parseOrThrow,
  signObject,
  type DirectoryTuple,
  type Envelope,
  type HandoffRevision,
  type LifecycleRequest,
  type LifecycleResult,
} from '#protocol';
import { ownedAllocation } from './admission.js';
import { allows } from './authority/grants.js';
import { actorOn, heldGrants } from './authority/standing.js';
import type { Allocation, Branch } from './branch.js';
import { INTERPRETER_VERSION, readClock, type KernelEnv } from './env.js';
import type { LifecycleEvent } from './events/types.js';
import { nextRevision } from './handoff-revision.js';

interface Attempt {
  readonly branch: Branch;
  readonly pre: DirectoryTuple;
  readonly request: LifecycleRequest;
  readonly allocation: Allocation;
  readonly authorized: boolean;
}

const INPUT_STATE = { Fence: 'Prepared', Abort: 'Prepared', Retarget: 'SourceFenced' } as const;

function invalidState({ branch, pre, request }: Attempt): boolean {
  if (request.action === 'Prepare') return pre.status !== 'Active';
  return branch.handoff?.value.state !== INPUT_STATE[request.action];
}

function staleRevision({ branch: { handoff }, request }: Attempt): boolean {
  if (request.action === 'Prepare') return false;
  const names = [handoff?.digest, handoff?.value.actionId];
  return request.handoff !== handoff?.value.handoff || !names.includes(request.input);
}

function writerEpoch({ pre, request: { expected }, allocation }: Attempt): boolean {
  const actsForWriter =
    allocation.epoch === pre.epoch && (pre.writer ?? allocation.writer) === allocation.writer;
  return expected.writer !== pre.writer || expected.epoch !== pre.epoch || !actsForWriter;
}

function staleHead({ branch, pre, request }: Attempt): boolean {
  if (request.action !== 'Prepare' && request.action !== 'Fence') return false;
  const prepared = request.action === 'Fence' ? branch.handoff?.value.sourceHead.digest : undefined;
  return [request.expected.head, prepared].some((head) => head !== undefined && head !== pre.head.digest);
}

function targetConflict({ branch, pre, request }: Attempt): boolean {
  if (request.action === 'Prepare' && pre.handoff !== null) return true;
  return 'target' in request && branch.revoked.has(request.target);
}

/** The first that holds is the result. */
const FAILURES: readonly [LifecycleResult, (attempt: Attempt) => boolean][] = [
  ['Unauthorized', ({ authorized }) => !authorized],
  ['InvalidState', invalidState],
  ['StaleRevision', staleRevision],
  ['StaleDirSeq', ({ pre, request }) => request.expected.dirSeq !== pre.dirSeq],
  ['WriterEpoch', writerEpoch],
  ['StaleHead', staleHead],
  ['TargetConflict', targetConflict],
];

function tupleAfter(pre: DirectoryTuple, revision: HandoffRevision, digest: string): DirectoryTuple {
  const fenced = revision.state === 'SourceFenced';
  return {
    head: pre.head,
    status: fenced ? 'Frozen' : pre.status,
    writer: fenced ? null : pre.writer,
    epoch: revision.newEpoch,
    dirSeq: revision.dirSeqOut,
    handoff: revision.state === 'Aborted' ? null : { id: revision.handoff, revision: digest },
  };
}

function readLifecycleRequest({ payload }: Envelope<'ck-lifecycle'>): LifecycleRequest {
  return parseOrThrow(lifecycleRequestSchema, decodeJson(payload), 'The lifecycle request');
}

/** Prepare, Fence, Retarget or Abort, for a request that `admit` has let in. Every result is signed. */
export function decideLifecycle(
  branch: Branch,
  envelope: Envelope<'ck-lifecycle'>,
  env: KernelEnv,
): LifecycleEvent {
  const { kid, lid, scope } = envelope.header;
  const request = readLifecycleRequest(envelope);
  if (!branch.accepted) throw new KernelError('NotFound', 'The branch does not exist. Create it first.');
  const time = readClock(env, branch.time);
  const { head, status, writer, epoch, dirSeq, handoff } = branch.accepted.row;
  const pre = { head, status, writer, epoch, dirSeq, handoff };
  const grants = heldGrants(branch, actorOn(branch, kid, env.trust, time), time);
  const attempt: Attempt = {
    branch,
    pre,
    request,
    allocation: ownedAllocation(branch, scope, kid),
    authorized: allows(grants, `lifecycle:${request.action}`),
  };
  const result = FAILURES.find(([, holds]) => holds(attempt))?.[0] ?? 'Applied';
  const revision = result === 'Applied' ? nextRevision(branch, { ...request, id: lid }, time) : undefined;
  const output = revision && digestOf('HandoffRevisionV1', revision);
  const follows = request.action === 'Prepare' ? undefined : request;
  const body = {
    type: 'LifecycleReceiptV1' as const,
    deployment: env.trust.deployment,
    branch: branch.name,
    principal: kid,
    id: lid,
    handoff: follows?.handoff ?? lid,
    action: request.action,
    interpreter: INTERPRETER_VERSION,
    raw: digestBytes('WireInputV1', envelope.payload),
    requested: request.expected,
    pre,
    post: revision && output ? tupleAfter(pre, revision, output) : pre,
    input: follows && (revision?.previous ?? follows.input),
    output,
    result,
    issuedAt: time,
  };
  const receipt = signObject('LifecycleReceiptV1', body, env.signers.receipt).value;
  return { type: 'Lifecycle', receipt, revision, envelope };
}
