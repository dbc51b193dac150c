import type { DecodedProposal, Meter } from '#canon';
import type {
  Did,
  Digest,
  Digested,
  EffectManifest,
  Envelope,
  JsonObject,
  PreparationFields,
  PrepReason,
  PrepStage,
  Seal,
  Transition,
} from '#protocol';
import type { Branch } from '../branch.js';
import type { KernelEnv } from '../env.js';
import type { Refusal } from '../refusal.js';
import type { Candidate, Inputs } from './candidate.js';
import type { Evidence } from './evidence.js';

/** What the first five stages are given and produce. They look at no branch and no clock. */
export interface Screening {
  readonly env: KernelEnv;
  readonly envelope: Envelope<'ck-proposal'>;
  readonly raw: Digest;
  readonly meter: Meter;
  readonly decoded: DecodedProposal;
  readonly fields: JsonObject;
  readonly proposal: PreparationFields['proposal'];
  readonly signer: Did;
  readonly transition: Transition;
}

/** The paper's prepared package P. */
export interface Package extends Pick<Screening, 'envelope' | 'raw' | 'proposal' | 'signer' | 'transition'> {
  readonly startedAt: number;
  readonly inputs: Inputs;
  readonly evidence: Evidence;
  readonly candidate: Candidate;
  readonly manifest: EffectManifest;
  readonly seal: Digested<Seal>;
}

export interface Preparing extends Package {
  readonly env: KernelEnv;
  readonly branch: Branch;
}

/** A stage reads only what earlier stages produced, and returns what it adds. */
export type StageResult<S extends PrepStage, Work> = Refusal<PrepReason<S>> | Partial<Work> | undefined;

/** A proposal that ended in preparation, with whatever its passed stages produced. */
export interface Stopped
  extends Pick<Package, 'envelope' | 'raw'>, Partial<Omit<Package, 'envelope' | 'raw'>> {
  readonly stage: PrepStage;
  readonly refusal: Refusal<PrepReason>;
}

export type Screened = Stopped | Pick<Package, 'envelope' | 'raw' | 'proposal' | 'signer' | 'transition'>;
export type Preparation = (Stopped & { readonly startedAt: number }) | Package;

export function isStopped(work: Screened | Preparation): work is Stopped {
  return 'refusal' in work;
}
