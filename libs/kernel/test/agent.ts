import { standardDocument, standardNQuads } from '#canon';
import { outcomeOf, type Inputs, type LifecycleEvent } from '#kernel';
import {
  canonicalJson,
  digestBytes,
  formatId,
  signEnvelope,
  type Committed,
  type Digest,
  type EffectOperation,
  type Json,
  type LifecycleAction,
  type Operation,
  type Outcome,
  type Signer,
} from '#protocol';
import type { TestBranch } from './world.js';

/** Loosely typed, because tests also write proposals that are not valid. */
export type Fields = Record<string, unknown>;
export type Draft = Fields & { id: string; nonce: string; deadline: number };

export const put = (path: string, value: Json): Operation => ({ op: 'put', path, value });
export const remove = (path: string): Operation => ({ op: 'delete', path });
export const patch = (path: string, ...steps: Json[]): Operation => ({ op: 'patch', path, patch: steps });

export function proposalDigest(fields: Fields): Digest {
  return digestBytes('TransitionV1', standardNQuads(fields));
}

export function rawProposal(fields: Fields, signer: Signer): string {
  const signature = signer.sign(proposalDigest(fields));
  return canonicalJson({ signature, transition: standardDocument(fields) });
}

/** A key with one allocation. It signs against the branch as it is at that moment. */
export class Agent {
  private readonly counters = { proposals: 0, effects: 0, actions: 0 };

  constructor(
    readonly branch: TestBranch,
    readonly signer: Signer,
    readonly scope: string,
  ) {}

  nextId(family: keyof Agent['counters']): string {
    return formatId(family, this.scope, this.counters[family]++);
  }

  effect(connector = 'mail', payload: Json = 'hello'): EffectOperation {
    return { op: 'effect', id: this.nextId('effects'), connector, payload };
  }

  draft(fields: Fields = {}): Draft {
    const { world, name, fold } = this.branch;
    const row = fold.accepted?.row;
    return {
      deployment: world.env.trust.deployment,
      branch: name,
      id: (fields.id as string | undefined) ?? this.nextId('proposals'),
      signer: this.signer.key,
      nonce: world.nonce(),
      kind: 'Ordinary',
      expected: row ? { type: 'Present', head: row.head.digest } : { type: 'Absent' },
      epoch: row?.epoch ?? 0,
      dirSeq: row?.dirSeq ?? 0,
      deadline: world.now + 60_000,
      ...fields,
    };
  }

  sign(draft: Draft, raw: string | Uint8Array = rawProposal(draft, this.signer)): string {
    return signEnvelope({ typ: 'ck-proposal', ...this.claims(), pid: draft.id }, raw, this.signer);
  }

  propose(fields: Fields = {}, inputs: Inputs = {}): Outcome {
    return outcomeOf(this.branch.submit(this.sign(this.draft(fields)), inputs));
  }

  /** For setting a scene: anything but a Commit throws. */
  commit(fields: Fields = {}, inputs: Inputs = {}): Committed {
    const outcome = this.propose(fields, inputs);
    if (outcome.disposition === 'Commit') return outcome;
    throw new Error(`${outcome.stage}: ${outcome.reason}. ${outcome.detail}`);
  }

  write(...operations: Operation[]): Committed {
    return this.commit({ operations });
  }

  /** The fields of a BranchCreate on the open creation context. */
  creation(reference: Fields = {}): Fields {
    const context = this.branch.fold.context?.digest;
    return { kind: 'BranchCreate', reference: { context, writer: this.signer.key, ...reference } };
  }

  /** The fields of a HandoffActivate on the open revision. */
  activation(reference: Fields = {}): Fields {
    const open = this.branch.fold.handoff;
    if (!open) throw new Error('No handoff is open.');
    const { handoff, target, reservedEpoch } = open.value;
    return {
      kind: 'HandoffActivate',
      reference: { handoff, revision: open.digest, target, reservedEpoch, ...reference },
    };
  }

  /** `fields.expected` is merged into the current directory tuple. */
  signStep(action: LifecycleAction, fields: Fields = {}, lid = this.nextId('actions')): string {
    const { writer, epoch, dirSeq, handoff } = this.branch.row;
    const follows = action === 'Prepare' ? {} : { handoff: handoff?.id, input: handoff?.revision };
    const expected = { writer, epoch, dirSeq, ...(fields.expected as Fields | undefined) };
    const request = canonicalJson({ action, ...follows, ...fields, expected });
    return signEnvelope({ typ: 'ck-lifecycle', ...this.claims(), lid }, request, this.signer);
  }

  step(action: LifecycleAction, fields: Fields = {}): LifecycleEvent {
    return this.branch.submitStep(this.signStep(action, fields));
  }

  private claims(): { deployment: string; branch: string; scope: string } {
    return {
      deployment: this.branch.world.env.trust.deployment,
      branch: this.branch.name,
      scope: this.scope,
    };
  }
}
