import { z } from 'zod';
import { authorityChangeSchema } from '../authority.js';
import { witnessSchema } from '../evidence.js';
import { auxRefSchema } from '../heads.js';
import { effectIdSchema, proposalIdSchema, proposalOrEffectIdSchema } from '../ids.js';
import { schemaChangeSchema } from '../operations.js';
import { outcomeSchema } from '../receipts.js';
import {
  branchSchema,
  countSchema,
  didSchema,
  digestSchema,
  headSchema,
  jsonSchema,
  pathSchema,
  prefixSchema,
  timeSchema,
} from '../scalars.js';
import { DISPOSITIONS, REASONS, STAGES } from '../stages.js';
import { kindSchema, linkSchema } from '../transition.js';
import { differenceSchema } from './records.js';
import { pageLimit, queryCount, type Route } from './route.js';
import { read } from './shared.js';

const ofAttempt = z.strictObject({ branch: branchSchema, id: proposalIdSchema });

export const LISTED_PATHS = 20;

const logEntrySchema = z.strictObject({
  head: headSchema,
  /** The digest of the head before; `null` for the genesis. */
  parent: digestSchema.nullable(),
  id: proposalIdSchema,
  kind: kindSchema,
  author: didSchema,
  reviewer: didSchema.optional(),
  writer: didSchema,
  epoch: countSchema,
  time: timeSchema,
  note: z.string().optional(),
  auxRef: auxRefSchema,
  /** How many records it changed that the caller may read, and the first of them. */
  changed: countSchema,
  paths: z.array(pathSchema).max(LISTED_PATHS),
  effects: countSchema,
  /** How many schemas it set, and which kinds of authority change it made. */
  schemas: countSchema,
  authority: z.array(z.enum(authorityChangeSchema.options.map(({ shape }) => shape.op.value))),
});
export type LogEntry = z.infer<typeof logEntrySchema>;

const attemptSummarySchema = z.strictObject({
  id: proposalIdSchema,
  /** Its place in the branch's stream. */
  revision: countSchema,
  principal: didSchema,
  disposition: z.enum(DISPOSITIONS),
  stage: z.enum(STAGES),
  reason: z.enum(REASONS).nullable(),
  time: timeSchema,
});
export type AttemptSummary = z.infer<typeof attemptSummarySchema>;

const reviewSchema = z.discriminatedUnion('type', [
  /** `id` and `seq` are those of the approval's Commit. */
  z.strictObject({
    type: z.literal('Approved'),
    by: didSchema,
    time: timeSchema,
    id: proposalIdSchema,
    seq: countSchema,
  }),
  z.strictObject({ type: z.literal('Dismissed'), by: didSchema, time: timeSchema }),
]);
export type Review = z.infer<typeof reviewSchema>;

const attemptSchema = z.strictObject({
  outcome: outcomeSchema,
  revision: countSchema,
  author: didSchema,
  /** Whether it is still waiting for review. */
  waiting: z.boolean(),
  /** How a Quarantine's wait ended. Absent while the read models cannot be reached. */
  review: reviewSchema.optional(),
  note: z.string().optional(),
  link: linkSchema.optional(),
  witnesses: z.array(witnessSchema),
  /** The fields that were signed, if they could be read. A reviewer resubmits these. */
  transition: jsonSchema.optional(),
  /** For a Commit or a Quarantine: how many records it changes, and the first of them. */
  changed: countSchema,
  changes: z.array(differenceSchema),
  schemas: z.array(schemaChangeSchema),
  authority: z.array(authorityChangeSchema),
  effects: z.array(z.strictObject({ id: effectIdSchema, connector: z.string(), payload: jsonSchema })),
});
export type Attempt = z.infer<typeof attemptSchema>;

const heldSchema = z.strictObject({
  id: proposalIdSchema,
  revision: countSchema,
  author: didSchema,
  time: timeSchema,
  rule: z.string().optional(),
  note: z.string().optional(),
  changed: countSchema,
  paths: z.array(pathSchema).max(LISTED_PATHS),
  effects: countSchema,
});
export type HeldAttempt = z.infer<typeof heldSchema>;

export const HISTORY_ROUTES = {
  outcome: {
    ...read,
    path: '/v1/outcome',
    summary:
      "The outcome of a proposal id, also after it was reclaimed, or the Commit that accepted an effect id. A proposal's owner may `wait` up to 5,000 ms for it",
    input: ofAttempt.extend({
      id: proposalOrEffectIdSchema,
      wait: queryCount.pipe(z.int().max(5000)).default(0),
    }),
    output: outcomeSchema,
  },
  attempt: {
    ...read,
    path: '/v1/attempt',
    summary: 'One attempt in full: its outcome, evidence and changes',
    input: ofAttempt.extend({ offset: queryCount.default(0), limit: pageLimit }),
    output: attemptSchema,
  },
  attempts: {
    ...read,
    path: '/v1/attempts',
    summary: "A branch's attempts, newest first. Without `read` on the whole branch, only the caller's own",
    input: z.strictObject({
      branch: branchSchema,
      disposition: z.enum(DISPOSITIONS).optional(),
      principal: didSchema.optional(),
      before: queryCount.optional(),
      limit: pageLimit,
    }),
    output: z.strictObject({ attempts: z.array(attemptSummarySchema), next: countSchema.optional() }),
  },
  log: {
    ...read,
    path: '/v1/log',
    summary: 'The commits that changed something the caller may read, newest first, before the seq `before`',
    input: z.strictObject({
      branch: branchSchema,
      prefix: prefixSchema.default(''),
      author: didSchema.optional(),
      before: queryCount.optional(),
      limit: pageLimit,
    }),
    output: z.strictObject({
      head: headSchema,
      commits: z.array(logEntrySchema),
      next: countSchema.optional(),
    }),
  },
  quarantine: {
    ...read,
    path: '/v1/quarantine',
    summary: 'The attempts waiting for review that the caller wrote or may read, oldest first',
    input: z.strictObject({
      branch: branchSchema,
      author: didSchema.optional(),
      after: queryCount.optional(),
      limit: pageLimit,
    }),
    output: z.strictObject({ attempts: z.array(heldSchema), next: countSchema.optional() }),
  },
} as const satisfies Record<string, Route>;
