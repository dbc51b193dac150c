import { Meter } from '#canon';
import { digestBytes, PREP_STAGES, type Envelope, type PrepStage } from '#protocol';
import type { Branch } from '../branch.js';
import { readClock, type KernelEnv } from '../env.js';
import { Refusal } from '../refusal.js';
import * as onBranch from './branch-stages.js';
import type { Inputs } from './candidate.js';
import { acquire, type Evidence } from './evidence.js';
import * as screening from './screening-stages.js';
import {
  isStopped,
  type Preparation,
  type Preparing,
  type Screened,
  type Screening,
  type StageResult,
  type Stopped,
} from './work.js';

type Work = Screening & Preparing;
type Result<S extends PrepStage = PrepStage> = StageResult<S, Work>;

/** The paper's PrepStage. The order is public behaviour: a receipt names only the first failure. */
export const PREPARATION: {
  readonly [S in PrepStage]: (
    work: Work,
  ) => S extends 'Canonicalize' ? Result<S> | Promise<Result<S>> : Result<S>;
} = {
  RawScreen: screening.rawScreen,
  Decode: screening.decode,
  Canonicalize: screening.canonicalize,
  ProposalAuth: screening.proposalAuth,
  StaticValidation: screening.staticValidation,
  TargetLookup: onBranch.targetLookup,
  AcquisitionAuth: onBranch.acquisitionAuth,
  RequirementCoverage: onBranch.requirementCoverage,
  WitnessAuth: onBranch.witnessAuth,
  AcquisitionTime: onBranch.acquisitionTime,
  CandidateDerivation: onBranch.candidateDerivation,
  PolicyAuthorization: onBranch.policyAuthorization,
  Ready: onBranch.ready,
};

const FIRST_ON_BRANCH = PREP_STAGES.indexOf('TargetLookup');
const SCREENING_STAGES = PREP_STAGES.slice(0, FIRST_ON_BRANCH);
const BRANCH_STAGES = PREP_STAGES.slice(FIRST_ON_BRANCH) as Exclude<PrepStage, 'Canonicalize'>[];

/** Adds what a stage produced to `work`, or says where and why it stopped. */
function absorb(
  work: Work,
  stage: PrepStage,
  result: Result,
): Pick<Stopped, 'stage' | 'refusal'> | undefined {
  if (result instanceof Refusal) return { stage, refusal: result };
  Object.assign(work, result);
  return undefined;
}

function screenFrom(work: Work, stages: readonly PrepStage[]): Screened | Promise<Screened> {
  const finish = (stop?: Pick<Stopped, 'stage' | 'refusal'>): Screened => {
    const { envelope, raw, proposal, signer, transition } = work;
    return { envelope, raw, proposal, signer, transition, ...stop };
  };
  for (const [index, stage] of stages.entries()) {
    const result = PREPARATION[stage](work);
    if (result instanceof Promise) {
      return result.then((late) => {
        const stop = absorb(work, stage, late);
        return stop ? finish(stop) : screenFrom(work, stages.slice(index + 1));
      });
    }
    const stop = absorb(work, stage, result);
    if (stop) return finish(stop);
  }
  return finish();
}

/** Stages 1 to 5. The standard shape is answered at once; other JSON-LD gives a promise. */
export function screen(envelope: Envelope<'ck-proposal'>, env: KernelEnv): Screened | Promise<Screened> {
  const raw = digestBytes('WireInputV1', envelope.payload);
  return screenFrom(
    { env, envelope, raw, meter: new Meter(env.trust.profiles[0]) } as Work,
    SCREENING_STAGES,
  );
}

/** Stages 6 to 13. Replay passes the retained `evidence`; otherwise it is acquired here. */
export function prepare(
  branch: Branch,
  screened: Screened,
  inputs: Inputs,
  env: KernelEnv,
  evidence?: Evidence,
): Preparation {
  const startedAt = readClock(env, branch.time);
  if (isStopped(screened)) return { ...screened, startedAt };
  evidence ??= acquire(branch, screened.transition, screened.proposal.digest, inputs, env);
  const { envelope, raw, proposal, signer, transition } = screened;
  const work = {
    envelope,
    raw,
    proposal,
    signer,
    transition,
    branch,
    env,
    inputs,
    startedAt,
    evidence,
  } as Work;
  for (const stage of BRANCH_STAGES) {
    const stop = absorb(work, stage, PREPARATION[stage](work));
    if (stop) return { ...work, ...stop };
  }
  return work;
}
