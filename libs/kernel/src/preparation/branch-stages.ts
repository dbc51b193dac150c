import { digestOf, parseId, signObject, type PrepStage } from '#protocol';
import { DerivationError, stateRoot } from '#state';
import { authorizationProblem } from '../authority/authorize.js';
import { partiesOf, type Parties } from '../authority/parties.js';
import { admissionAuthority, expectationOf, liveContext } from '../branch.js';
import { INTERPRETER_VERSION } from '../env.js';
import { refuse } from '../refusal.js';
import { manifestOf, sealedContext, type Candidate } from './candidate.js';
import { derive } from './derive.js';
import {
  isAuthenticAcquisition,
  isAuthenticWitness,
  isExactCover,
  isExpired,
  isTrustedAcquisition,
} from './evidence.js';
import type { Preparing, StageResult } from './work.js';

type Result<S extends PrepStage> = StageResult<S, Preparing>;

export function targetLookup({
  branch,
  transition,
}: Pick<Preparing, 'branch' | 'transition'>): Result<'TargetLookup'> {
  if (transition.kind !== 'BranchCreate') {
    return branch.accepted ? undefined : refuse('UnknownTargetAtPreparation', 'The branch does not exist.');
  }
  if (branch.accepted) return refuse('BranchAlreadyExists', 'The branch exists already.');
  if (liveContext(branch)) return undefined;
  return refuse('CreationContextMissing', 'The creation context has expired, or was never opened.');
}

export function acquisitionAuth({
  evidence,
  proposal,
  env,
  startedAt,
}: Preparing): Result<'AcquisitionAuth'> {
  if (!isTrustedAcquisition(evidence, env, startedAt)) {
    return refuse('UntrustedRequirementResult', 'The results are not signed by an acquisition key.');
  }
  if (isAuthenticAcquisition(evidence, proposal.digest, env)) return undefined;
  return refuse('AcquisitionAuthentication', "The acquisition's signature does not hold for this proposal.");
}

export function requirementCoverage({ transition, evidence }: Preparing): Result<'RequirementCoverage'> {
  if (isExactCover(transition, evidence)) return undefined;
  return refuse('RequirementCoverage', 'The results do not match the requirements one for one.');
}

export function witnessAuth({ evidence, signer, env, startedAt }: Preparing): Result<'WitnessAuth'> {
  const forged = evidence.witnesses.find((witness) => !isAuthenticWitness(witness, signer, env, startedAt));
  return (
    forged && refuse('WitnessAuthentication', `The ${forged.type} witness is not signed by its trusted key.`)
  );
}

/** Expiry comes first, so that missing evidence cannot mask a permanent failure. */
export function acquisitionTime({ transition, evidence, startedAt }: Preparing): Result<'AcquisitionTime'> {
  if (isExpired(transition, evidence, startedAt)) {
    return refuse('ExpiredAtPreparation', "The proposal's deadline, or a witness's expiry, has passed.");
  }
  for (const [index, result] of evidence.acquisition.value.results.entries()) {
    if (result.status === 'Witness') continue;
    const requirement = transition.requirements[index];
    const name = requirement?.type === 'evaluator' ? requirement.provider : `requirement ${index + 1}`;
    const remedy =
      result.cause === 'NotConfigured' ? ' Check the name, or have it added to CK_EVALUATORS.' : '';
    return refuse('EvidenceUnavailable', `The evidence for ${name} is missing: ${result.cause}.${remedy}`);
  }
  return undefined;
}

export function candidateDerivation(work: Preparing): Result<'CandidateDerivation'> {
  const { branch, transition, env, startedAt } = work;
  let candidate: Candidate;
  try {
    const parties = partiesOf(branch, transition, env.trust, startedAt);
    candidate = derive(branch, transition, work.inputs, parties, startedAt);
  } catch (error) {
    if (error instanceof DerivationError) return refuse('CandidateDerivation', error.message);
    throw error;
  }
  const manifest = manifestOf(transition);
  const body = {
    proposal: work.proposal.digest,
    acquisition: work.evidence.acquisition.digest,
    interpreter: INTERPRETER_VERSION,
    base: expectationOf(branch),
    root: stateRoot(candidate.state),
    manifest: digestOf('EffectManifestV1', manifest),
    context: sealedContext(transition),
  };
  return { candidate, manifest, seal: signObject('CandidateSealV1', body, env.signers.seal) };
}

/** A fenced writer keeps its role for this stage only, so that it learns of the fence from Lifecycle. */
function presumedParties({ branch, transition, env, startedAt }: Preparing): Parties {
  const parties = partiesOf(branch, transition, env.trust, startedAt);
  const allocation = branch.allocations.get(parseId(transition.id).scope);
  const wasWriter = branch.accepted && !parties.reviewer && allocation?.writer === parties.author.key;
  return wasWriter ? { author: { ...parties.author, isWriter: true } } : parties;
}

export function policyAuthorization(work: Preparing): Result<'PolicyAuthorization'> {
  const { branch, transition, candidate, startedAt } = work;
  const authority = admissionAuthority(branch);
  const problem = authorizationProblem(authority, transition, candidate, presumedParties(work), startedAt);
  return problem === undefined ? undefined : refuse('PreparationUnauthorized', problem);
}

/** The package is complete, and the paper gives this stage no way to fail. */
export function ready(): Result<'Ready'> {
  return undefined;
}
