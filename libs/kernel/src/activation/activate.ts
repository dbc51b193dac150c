import { ACT_CHECKS, type ActCheck, type ActReason } from '#protocol';
import type { Branch } from '../branch.js';
import { readClock, type KernelEnv } from '../env.js';
import type { Package } from '../preparation/work.js';
import { Refusal } from '../refusal.js';
import * as authority from './authority-checks.js';
import * as binding from './binding-checks.js';
import type { Activation, Checked } from './context.js';
import * as directory from './directory-checks.js';
import { freshness } from './freshness.js';
import { buildProspective, wellFormedness } from './successor.js';

/** The paper's ActCheck. The order is public behaviour: a receipt names only the first failure. */
export const ACTIVATION: { readonly [C in ActCheck]: (activation: Activation) => Checked<C> } = {
  TargetLookup: directory.targetLookup,
  Allocation: directory.allocation,
  ExpectedHead: directory.expectedHead,
  Lifecycle: directory.lifecycle,
  HandoffRevision: directory.handoffRevision,
  AcquisitionAuth: binding.acquisitionAuth,
  RequirementCoverage: binding.requirementCoverage,
  VersionBinding: binding.versionBinding,
  WitnessBinding: binding.witnessBinding,
  CandidateBinding: binding.candidateBinding,
  EffectBinding: binding.effectBinding,
  FreshnessInitial: freshness,
  Authorization: authority.authorization,
  Decision: authority.decision,
  AuthorityTransition: authority.authorityTransition,
  FreshnessFinal: freshness,
  WellFormedness: wellFormedness,
};

export interface Activated extends Activation {
  /** The last check that ran. */
  readonly stage: ActCheck;
  /** Absent when all passed. */
  readonly refusal?: Refusal<ActReason>;
}

/** Runs the checks in order against one serialized branch. It waits for nothing. */
export function activate(branch: Branch, prepared: Package, env: KernelEnv): Activated {
  const checks: Record<string, unknown> = {};
  // Written out, because a spread gives each activation another shape and slows every check down.
  const {
    envelope,
    raw,
    proposal,
    signer,
    transition,
    startedAt,
    inputs,
    evidence,
    candidate,
    manifest,
    seal,
  } = prepared;
  const time = Math.max(startedAt, branch.time);
  const activation: { -readonly [K in keyof Activated]: Activated[K] } = {
    envelope,
    raw,
    proposal,
    signer,
    transition,
    startedAt,
    inputs,
    evidence,
    candidate,
    manifest,
    seal,
    branch,
    env,
    time,
    checks,
    stage: 'TargetLookup',
    prospective: undefined,
    refusal: undefined,
  };
  for (const stage of ACT_CHECKS) {
    activation.stage = stage;
    if (stage === 'FreshnessInitial' || stage === 'FreshnessFinal')
      activation.time = readClock(env, activation.time);
    if (stage === 'WellFormedness') activation.prospective = buildProspective(activation);
    const result = ACTIVATION[stage](activation);
    if (result instanceof Refusal) return { ...activation, refusal: result };
    if (result !== undefined) checks[stage] = result;
  }
  return activation;
}
