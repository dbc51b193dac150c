import {
  canonicalJson,
  digestOf,
  hasRole,
  parseId,
  requirementDigest,
  sameExpectation,
  signedDigest,
  type ContextVersions,
  type Requirement,
  type Witness,
} from '#protocol';
import { stateRoot } from '#state';
import { contextVersions, expectationOf } from '../branch.js';
import { INTERPRETER_VERSION } from '../env.js';
import { manifestOf, sealedContext } from '../preparation/candidate.js';
import { isAuthenticAcquisition, isExactCover, isTrustedAcquisition } from '../preparation/evidence.js';
import { refuse } from '../refusal.js';
import { reviewDigest } from '../review.js';
import type { Activation, Checked } from './context.js';

export function acquisitionAuth({
  evidence,
  proposal,
  env,
  startedAt,
}: Activation): Checked<'AcquisitionAuth'> {
  if (
    isTrustedAcquisition(evidence, env, startedAt) &&
    isAuthenticAcquisition(evidence, proposal.digest, env)
  ) {
    return { acquisition: evidence.acquisition.digest };
  }
  return refuse('AcquisitionAuthentication', 'The acquisition is not authentic for this proposal.');
}

export function requirementCoverage({ transition, evidence }: Activation): Checked<'RequirementCoverage'> {
  if (isExactCover(transition, evidence)) return { count: transition.requirements.length };
  return refuse('RequirementCoverage', 'The results do not match the requirements one for one.');
}

/** The first of `names` whose version has moved since the acquisition, or since the fence. */
export function staleVersion(
  { branch, transition, evidence, env }: Activation,
  names: readonly (keyof ContextVersions)[],
): string | undefined {
  const current = contextVersions(branch, env.trust);
  const acquired = evidence.acquisition.value.versions;
  const fenced: Partial<ContextVersions> | undefined =
    transition.kind === 'HandoffActivate' ? branch.handoff?.value.versions : undefined;
  return names.find(
    (name) => acquired[name] !== current[name] || (fenced?.[name] ?? current[name]) !== current[name],
  );
}

export function staleDependency({ branch, transition }: Activation): string | undefined {
  for (const each of transition.requirements) {
    if (each.type === 'dependency' && branch.dependencies.get(each.name) !== each.version) return each.name;
  }
  return undefined;
}

export const AUTHORITY_VERSIONS = ['policy', 'authority', 'revocation'] as const;
export const PINNED_VERSIONS = ['evaluator', 'issuer', 'processing'] as const;

export function versionBinding(activation: Activation): Checked<'VersionBinding'> {
  const stale =
    staleVersion(activation, AUTHORITY_VERSIONS) ??
    staleVersion(activation, PINNED_VERSIONS) ??
    staleDependency(activation);
  if (stale !== undefined) return refuse('StaleVersion', `The version of "${stale}" has moved on.`);
  return {
    dependencies: activation.transition.requirements.filter(({ type }) => type === 'dependency').length,
  };
}

function approvalProblem(
  activation: Activation,
  approval: Witness & { type: 'approval' },
): string | undefined {
  const { branch, transition, candidate, signer } = activation;
  const row = branch.quarantine.get(approval.attempt);
  if (!row || approval.branch !== branch.name || approval.attempt !== transition.link?.attempt) {
    return 'The approval does not name a linked attempt that is waiting for review on this branch.';
  }
  if (row.author !== transition.link.author) return 'The link does not name the author of the attempt.';
  if (row.author === signer) return 'Nobody may approve their own proposal. Use another key.';
  const review = reviewDigest({ id: approval.attempt, nonce: row.nonce }, transition, candidate);
  if (approval.review === row.review && review === row.review) return undefined;
  return 'The changes are not those that were held, or a record has changed since. Dismiss it, and have the author propose again.';
}

function witnessProblem(activation: Activation, requirement: Requirement, index: number): string | undefined {
  const { transition, evidence, proposal } = activation;
  const witness = evidence.witnesses[index];
  const misbound = `The witness for requirement ${index + 1} speaks of something else.`;
  if (requirement.type === 'approval') {
    const inline = witness && canonicalJson(witness) === canonicalJson(requirement.approval);
    return inline ? approvalProblem(activation, requirement.approval) : misbound;
  }
  const sameSubject =
    requirement.type === 'evaluator'
      ? witness?.type === 'evaluator' && witness.provider === requirement.provider
      : witness?.type === 'dependency' &&
        witness.name === requirement.name &&
        witness.version === requirement.version;
  const bound =
    witness !== undefined &&
    witness.type !== 'approval' &&
    witness.proposal === proposal.digest &&
    witness.requirement === requirementDigest(transition.nonce, index, requirement);
  return sameSubject && bound ? undefined : misbound;
}

export function witnessBinding(activation: Activation): Checked<'WitnessBinding'> {
  const { requirements, link } = activation.transition;
  for (const [index, requirement] of requirements.entries()) {
    const problem = witnessProblem(activation, requirement, index);
    if (problem !== undefined) return refuse('WitnessBinding', problem);
  }
  return { count: requirements.length, approved: link?.author === undefined ? undefined : link.attempt };
}

export function candidateBinding(activation: Activation): Checked<'CandidateBinding'> {
  const { branch, transition, evidence, candidate, env } = activation;
  const seal = activation.seal.value;
  const digest = signedDigest('CandidateSealV1', seal);
  const bound =
    hasRole(env.trust, seal.key, 'seal', activation.startedAt) &&
    env.verify(seal.key, digest, seal.signature) &&
    seal.proposal === activation.proposal.digest &&
    seal.acquisition === evidence.acquisition.digest &&
    seal.interpreter === INTERPRETER_VERSION &&
    sameExpectation(seal.base, expectationOf(branch)) &&
    seal.root === stateRoot(candidate.state) &&
    seal.context === sealedContext(transition);
  if (bound) return { seal: digest };
  return refuse(
    'CandidateBinding',
    'The seal does not bind this proposal, evidence, predecessor and candidate.',
  );
}

export function effectBinding({ branch, transition, manifest, seal }: Activation): Checked<'EffectBinding'> {
  const declared = canonicalJson(manifestOf(transition));
  if (
    declared !== canonicalJson(manifest) ||
    seal.value.manifest !== digestOf('EffectManifestV1', manifest)
  ) {
    return refuse('EffectManifest', 'The sealed manifest does not match the effect operations.');
  }
  const own = branch.allocations.get(parseId(transition.id).scope);
  for (const { id } of manifest) {
    const { scope, number } = parseId(id);
    if (scope !== own?.scope)
      return refuse('EffectScope', `The effect ${id} is not in the proposal's allocation.`);
    if (number < own.watermarks.effects)
      return refuse('RetiredEffect', `The effect id ${id} has been reclaimed.`);
    if (own.effects.has(number)) return refuse('DuplicateEffect', `The effect ${id} was accepted before.`);
  }
  return { count: manifest.length };
}
