import {
  digestOf,
  type AuxRef,
  type Change,
  type EffectManifest,
  type EffectOperation,
  type EvaluatorWitness,
  type Head,
  type Import,
  type MissingCause,
  type Prefix,
  type SchemaChange,
  type Source,
  type Transition,
} from '#protocol';
import type { State } from '#state';

/** What a fork or merge takes from another branch. */
export interface SourceContent {
  readonly imports: readonly Import[];
  readonly schemas: readonly SchemaChange[];
}

/** What the runtime fetched for a proposal. A checkpoint or source that it could not give is absent. */
export interface Inputs {
  /** By the index of the requirement. */
  readonly evaluations?: ReadonlyMap<number, EvaluatorWitness | MissingCause>;
  readonly checkpoint?: { readonly head: Head; readonly state: State };
  readonly source?: SourceContent;
}

export interface Candidate {
  readonly base: State;
  /** The paper's X′. It stays `base` when the candidate is not complete. */
  readonly state: State;
  /** False when derivation stopped short for want of a grant, so that its result can reveal nothing. */
  readonly complete: boolean;
  readonly changes: readonly Change[];
  readonly schemas: readonly SchemaChange[];
  readonly effects: readonly EffectOperation[];
  /** What derivation had to read, besides the records that it patched. */
  readonly reads: readonly Prefix[];
  readonly auxRef: AuxRef;
}

/** The heads of another branch that a fork or merge names. */
export function sourcesOf(transition: Transition): { source: Source; base?: Source } | undefined {
  if (transition.kind === 'Ordinary') return transition.reference;
  const source = transition.kind === 'BranchCreate' ? transition.reference.source : undefined;
  return source && { source };
}

/** Each effect's digest is salted, because receipts show it and a payload is content. */
export function manifestOf({ operations, nonce }: Transition): EffectManifest {
  const manifest: EffectManifest = [];
  operations.forEach((operation, index) => {
    if (operation.op !== 'effect') return;
    manifest.push({
      index,
      id: operation.id,
      digest: digestOf('EffectOperationV1', { nonce, ...operation }),
    });
  });
  return manifest;
}

/** The d_ξ or open-revision digest that a seal binds directly. */
export function sealedContext(transition: Transition): string | undefined {
  if (transition.kind === 'BranchCreate') return transition.reference.context;
  return transition.kind === 'HandoffActivate' ? transition.reference.revision : undefined;
}
