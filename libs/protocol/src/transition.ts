import { z } from 'zod';
import { authorityChangeSchema } from './authority.js';
import { requirementSchema } from './evidence.js';
import { actionIdSchema, proposalIdSchema } from './ids.js';
import type { Json } from './json.js';
import { LIMITS } from './limits.js';
import { migratorSchema, type Migrator } from './migrator.js';
import { maskSchema, operationSchema, schemaChangeSchema } from './operations.js';
import {
  branchSchema,
  countSchema,
  didSchema,
  digestSchema,
  headSchema,
  labelSchema,
  nonceSchema,
  sourceSchema,
  textSchema,
  timeSchema,
} from './scalars.js';

export const kindSchema = z.enum(['Ordinary', 'BranchCreate', 'Migration', 'Restoration', 'HandoffActivate']);
export type Kind = z.infer<typeof kindSchema>;

export const expectationSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('Present'), head: digestSchema }),
  z.strictObject({ type: z.literal('Absent') }),
]);
export type Expectation = z.infer<typeof expectationSchema>;

export function sameExpectation(a: Expectation, b: Expectation): boolean {
  return a.type === 'Present' ? b.type === 'Present' && a.head === b.head : b.type === 'Absent';
}

/** The deferred or quarantined attempt that this one follows. A reviewer also names its author. */
export const linkSchema = z.strictObject({ attempt: proposalIdSchema, author: didSchema.optional() });
export type Link = z.infer<typeof linkSchema>;

export const mergeSchema = z.strictObject({ source: sourceSchema, base: sourceSchema });

const common = z.strictObject({
  deployment: labelSchema,
  branch: branchSchema,
  id: proposalIdSchema,
  signer: didSchema,
  nonce: nonceSchema,
  expected: expectationSchema,
  epoch: countSchema,
  dirSeq: countSchema,
  deadline: timeSchema,
  operations: z.array(operationSchema).max(LIMITS.operations).default([]),
  schemas: z.array(schemaChangeSchema).max(LIMITS.components).default([]),
  authority: z.array(authorityChangeSchema).max(LIMITS.grants).default([]),
  /** One more is for the approval that a reviewer adds. */
  requirements: z
    .array(requirementSchema)
    .max(LIMITS.requirements + 1)
    .default([]),
  link: linkSchema.optional(),
  note: textSchema(LIMITS.noteBytes).optional(),
});

/** The paper's τ, `TransitionV1`, as read from the canonical dataset. */
export const transitionSchema = z.discriminatedUnion('kind', [
  common.extend({ kind: z.literal('Ordinary'), reference: mergeSchema.optional() }),
  common.extend({
    kind: z.literal('BranchCreate'),
    reference: z.strictObject({ context: digestSchema, writer: didSchema, source: sourceSchema.optional() }),
  }),
  common.extend({ kind: z.literal('Migration'), reference: z.strictObject({ migrator: migratorSchema }) }),
  common.extend({
    kind: z.literal('Restoration'),
    reference: z.strictObject({
      checkpoint: headSchema,
      mask: maskSchema,
      migrator: migratorSchema.optional(),
    }),
  }),
  common.extend({
    kind: z.literal('HandoffActivate'),
    reference: z.strictObject({
      handoff: actionIdSchema,
      revision: digestSchema,
      target: didSchema,
      reservedEpoch: countSchema,
    }),
  }),
]);
export type Transition = z.infer<typeof transitionSchema>;
export type TransitionOf<K extends Kind> = Extract<Transition, { kind: K }>;
/** As a proposer writes it: empty lists may be left out. */
export type TransitionFields = z.input<typeof transitionSchema>;

export function migratorOf(transition: Transition): Migrator | undefined {
  const migrates = transition.kind === 'Migration' || transition.kind === 'Restoration';
  return migrates ? transition.reference.migrator : undefined;
}

/** What an evaluator is sent. Its witness must repeat `provider`, `proposal` and `requirement`. */
export interface EvaluationRequest {
  readonly provider: string;
  readonly proposal: string;
  readonly requirement: string;
  readonly input?: Json;
  readonly transition: Transition;
}
