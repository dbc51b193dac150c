import {
  hasRole,
  isAuthentic,
  LIMITS,
  requirementDigest,
  signedDigest,
  signObject,
  trustedKey,
  type Acquisition,
  type Digest,
  type Digested,
  type MissingCause,
  type Requirement,
  type RequirementResult,
  type Transition,
  type Witness,
} from '#protocol';
import { contextVersions, type Branch } from '../branch.js';
import type { KernelEnv } from '../env.js';
import type { Inputs } from './candidate.js';

/** The paper's W: the signed results, and the witnesses that they name, in order. */
export interface Evidence {
  readonly acquisition: Digested<Acquisition>;
  readonly witnesses: readonly Witness[];
}

/** The trusted acquisition service. Only it can say Missing. */
export function acquire(
  branch: Branch,
  transition: Transition,
  proposal: Digest,
  { evaluations }: Inputs,
  env: KernelEnv,
): Evidence {
  function find(requirement: Requirement, index: number, digest: Digest): Witness | MissingCause {
    if (requirement.type === 'approval') return requirement.approval;
    if (requirement.type === 'evaluator') return evaluations?.get(index) ?? 'NotConfigured';
    const version = branch.dependencies.get(requirement.name);
    if (version === undefined || version < requirement.version) return 'NotPublished';
    const body = {
      type: 'dependency',
      name: requirement.name,
      version,
      proposal,
      requirement: digest,
    } as const;
    return signObject('WitnessV1', body, env.signers.acquisition).value;
  }

  const witnesses: Witness[] = [];
  const results = transition.requirements.map((each, index): RequirementResult => {
    const requirement = requirementDigest(transition.nonce, index, each);
    const found = find(each, index, requirement);
    if (typeof found === 'string') return { requirement, status: 'Missing', cause: found };
    witnesses.push(found);
    return { requirement, status: 'Witness', witness: signedDigest('WitnessV1', found) };
  });
  const body = { proposal, results, versions: contextVersions(branch, env.trust) };
  return { acquisition: signObject('AcquisitionV1', body, env.signers.acquisition), witnesses };
}

export function isTrustedAcquisition({ acquisition }: Evidence, env: KernelEnv, time: number): boolean {
  return hasRole(env.trust, acquisition.value.key, 'acquisition', time);
}

export function isAuthenticAcquisition({ acquisition }: Evidence, proposal: Digest, env: KernelEnv): boolean {
  const { value, digest } = acquisition;
  // The seal binds `digest`, so it must be the one that was signed.
  return (
    value.proposal === proposal &&
    digest === signedDigest('AcquisitionV1', value) &&
    env.verify(value.key, digest, value.signature)
  );
}

/** One result for each requirement, in order, and one witness for each result that names one. */
export function isExactCover({ requirements, nonce }: Transition, evidence: Evidence): boolean {
  const { results } = evidence.acquisition.value;
  const named = results.filter((result) => result.status === 'Witness');
  return (
    results.length === requirements.length &&
    requirements.every(
      (each, index) => results[index]?.requirement === requirementDigest(nonce, index, each),
    ) &&
    named.length === evidence.witnesses.length &&
    evidence.witnesses.every((witness, index) => named[index]?.witness === signedDigest('WitnessV1', witness))
  );
}

/** Whether the right key signed it. Whether it speaks of this proposal is WitnessBinding's question. */
export function isAuthenticWitness(witness: Witness, signer: string, env: KernelEnv, time: number): boolean {
  const entry = trustedKey(env.trust, witness.key, time);
  const entitled = {
    approval: witness.key === signer,
    evaluator: 'provider' in witness && entry?.provider === witness.provider,
    dependency: entry?.role === 'acquisition',
  };
  return entitled[witness.type] && isAuthentic('WitnessV1', witness, env.verify);
}

/** The proposal's own deadline, or a witness's expiry if that is sooner, must lie a margin ahead. */
export function isExpired(transition: Transition, { witnesses }: Evidence, time: number): boolean {
  const expiries = witnesses.map((witness) => ('expiresAt' in witness ? witness.expiresAt : Infinity));
  return time + LIMITS.deadlineMarginMs > Math.min(transition.deadline, ...expiries);
}
