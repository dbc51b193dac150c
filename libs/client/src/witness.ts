import { toJson } from '#canon';
import { DataFolder } from '#keys';
import { checkOptions, signObject, type EvaluationRequest, type EvaluatorWitness } from '#protocol';

const DEFAULT_LIFETIME_MS = 5 * 60_000;

/** For an evidence provider: signs what it found, with the key `as` of the folder `data`, bound to one request. */
export function witnessSigner(key: {
  data: string;
  as: string;
}): (
  request: Pick<EvaluationRequest, 'provider' | 'proposal' | 'requirement'>,
  claims: unknown,
  options?: { expiresInMs?: number },
) => EvaluatorWitness {
  checkOptions('witnessSigner', key, ['data', 'as']);
  const signer = new DataFolder(key.data).signer(key.as);
  return ({ provider, proposal, requirement }, claims, options = {}) => {
    checkOptions("A witness's signer", options, ['expiresInMs']);
    const { expiresInMs = DEFAULT_LIFETIME_MS } = options;
    const found = { claims: toJson(claims, 'the claims'), expiresAt: Date.now() + expiresInMs };
    return signObject(
      'WitnessV1',
      { type: 'evaluator' as const, provider, proposal, requirement, ...found },
      signer,
    ).value;
  };
}
