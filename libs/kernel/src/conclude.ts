import {
  ACT_CHECKS,
  canonicalJson,
  completeHead,
  dispositionOf,
  FIELD_PRODUCERS,
  KernelError,
  PREP_STAGES,
  profileDigest,
  signObject,
  stageVector,
  type Digested,
  type PreparationFields,
  type PrepStage,
  type Reason,
  type Receipt,
} from '#protocol';
import type { State } from '#state';
import { activate, type Activated } from './activation/activate.js';
import { ownedAllocation, requireAlive } from './admission.js';
import type { Branch } from './branch.js';
import { INTERPRETER_VERSION, type KernelEnv } from './env.js';
import type { Content, ProposalEvent } from './events/types.js';
import { RETENTION } from './maintenance/retention.js';
import { isStopped, type Preparation } from './preparation/work.js';
import { reachOf, replacedBy, reviewDigest } from './review.js';

export interface Decision {
  readonly event: ProposalEvent;
  /** A Commit's state, so that `evolve` need not build it again. */
  readonly successor?: State;
}

/** The fields whose producing stages passed before `end`. */
function producedFields(work: Preparation, end: PrepStage): Partial<PreparationFields> {
  const passed = (field: keyof PreparationFields): boolean =>
    PREP_STAGES.indexOf(FIELD_PRODUCERS[field]) < PREP_STAGES.indexOf(end);
  const { proposal, signer, evidence, seal, manifest } = work;
  return {
    proposal: passed('proposal') ? proposal : undefined,
    signer: passed('signer') ? signer : undefined,
    acquisition: passed('acquisition') ? evidence?.acquisition.value : undefined,
    candidate: passed('candidate') && seal && manifest ? { seal: seal.value, effects: manifest } : undefined,
  };
}

/** The paper's rb_T. `variant` holds the fields that only some receipts have. */
function buildReceipt(
  work: Preparation,
  env: KernelEnv,
  end: { stage: PrepStage; reason?: Reason },
  variant: Pick<Receipt, 'type' | 'disposition' | 'stage' | 'reason' | 'issuedAt'> & Record<string, unknown>,
): Digested<Receipt> {
  const { deployment, branch, kid, scope, pid } = work.envelope.header;
  const body = {
    deployment,
    branch,
    principal: kid,
    scope,
    id: pid,
    interpreter: INTERPRETER_VERSION,
    profile: profileDigest(env.trust.profiles[0]),
    raw: work.raw,
    preparation: stageVector(PREP_STAGES, end.stage, end.reason),
    startedAt: work.startedAt,
  };
  Object.assign(body, producedFields(work, end.stage), variant);
  return signObject(variant.type, body, env.signers.receipt) as Digested<Receipt>;
}

function eventOf(work: Preparation, receipt: Receipt, detail: string | undefined): ProposalEvent {
  const { envelope, transition, evidence, inputs } = work;
  return {
    type: receipt.disposition,
    receipt,
    envelope,
    detail: detail?.toWellFormed(),
    note: transition?.note,
    link: transition?.link,
    witnesses: evidence?.witnesses.length ? evidence.witnesses : undefined,
    acquisition: receipt.acquisition ? undefined : evidence?.acquisition.value,
    sourceLoaded: inputs?.source && true,
  };
}

function contentOf({ transition, candidate, inputs }: Activated): Content {
  return {
    nonce: transition.nonce,
    changes: candidate.changes,
    schemas: candidate.schemas,
    effects: candidate.effects.map(({ id, connector, payload }) => ({
      id,
      connector,
      payload: canonicalJson(payload),
    })),
    authority: transition.authority,
    imports: transition.kind === 'Ordinary' ? inputs.source?.imports : undefined,
  };
}

function requireRoomInQuarantine({ branch, signer }: Activated): void {
  if (branch.quarantine.count(({ author }) => author === signer) < RETENTION.quarantinedPerAuthor) return;
  throw new KernelError(
    'RateLimited',
    `This key has ${RETENTION.quarantinedPerAuthor} proposals waiting for review. Have some approved or dismissed, then send this again.`,
  );
}

function concludeActivation(work: Activated, env: KernelEnv): Decision {
  const { stage, refusal, checks, prospective, transition, candidate } = work;
  const reason = refusal?.reason ?? null;
  const common = {
    stage,
    reason,
    checks,
    issuedAt: work.time,
    activation: stageVector(ACT_CHECKS, stage, reason),
  };
  const build = (
    type: Receipt['type'],
    disposition: Receipt['disposition'],
    more: object,
  ): Digested<Receipt> =>
    buildReceipt(work, env, { stage: 'Ready' }, Object.assign({ type, disposition }, common, more));

  if (!refusal && prospective) {
    const { value, digest } = build('CommitReceiptV1', 'Commit', { prospective });
    const head = completeHead(prospective, digest);
    return {
      event: Object.assign(eventOf(work, value, undefined), { head, content: contentOf(work) }),
      successor: candidate.state,
    };
  }
  const ruling = refusal?.ruling;
  if (reason !== 'PolicyQuarantine') {
    return {
      event: eventOf(
        work,
        build('ActivationReceiptV1', 'Reject', { ruling, prospective }).value,
        refusal?.detail,
      ),
    };
  }
  requireRoomInQuarantine(work);
  const review = reviewDigest(transition, transition, candidate);
  const { value } = build('QuarantineReceiptV1', 'Quarantine', { ruling, review });
  const replaced = replacedBy(candidate, work.branch.accepted?.row.head.seq ?? 0);
  const content = { ...contentOf(work), held: { ...replaced, reach: reachOf(transition, candidate) } };
  return { event: { ...eventOf(work, value, refusal?.detail), content } };
}

/** Activates a prepared package, or records why preparation stopped. `admit` must have let the id in on this fold. */
export function conclude(branch: Branch, preparation: Preparation, env: KernelEnv): Decision {
  if (!isStopped(preparation)) return concludeActivation(activate(branch, preparation, env), env);
  const { scope, kid } = preparation.envelope.header;
  requireAlive(ownedAllocation(branch, scope, kid));
  const { stage, refusal, startedAt } = preparation;
  const { reason } = refusal;
  const { value } = buildReceipt(
    preparation,
    env,
    { stage, reason },
    {
      type: 'PreparationReceiptV1',
      disposition: dispositionOf(reason),
      stage,
      reason,
      issuedAt: Math.max(startedAt, branch.time),
    },
  );
  return { event: eventOf(preparation, value, refusal.detail) };
}
