import type { Package } from '#kernel';
import { signObject } from '#protocol';
import { stateRoot } from '#state';
import { CAST, SIGNERS } from './cast.js';

/** Damage to a package on its way from preparation to activation. */
export type Tampering = (prepared: Package) => Package;

export const forgeAcquisition: Tampering = (prepared) => {
  const acquisition = signObject('AcquisitionV1', prepared.evidence.acquisition.value, CAST.mallory);
  return { ...prepared, evidence: { ...prepared.evidence, acquisition } };
};

export const dropWitnesses: Tampering = (prepared) => ({
  ...prepared,
  evidence: { ...prepared.evidence, witnesses: [] },
});

export const swapCandidate: Tampering = (prepared) => ({
  ...prepared,
  candidate: { ...prepared.candidate, state: prepared.candidate.base },
});

export const dropManifest: Tampering = (prepared) => ({ ...prepared, manifest: [] });

/** A faulty preparer stops halfway, and seals what it has with the real key. */
export const sealUnfinished: Tampering = (prepared) => {
  const { base } = prepared.candidate;
  return {
    ...prepared,
    candidate: { ...prepared.candidate, state: base, complete: false },
    seal: signObject('CandidateSealV1', { ...prepared.seal.value, root: stateRoot(base) }, SIGNERS.seal),
  };
};
