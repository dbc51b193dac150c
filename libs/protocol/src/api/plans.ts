import { z } from 'zod';
import { authorityChangeSchema } from '../authority.js';
import { proposalIdSchema } from '../ids.js';
import { schemaChangeSchema } from '../operations.js';
import { decisionSchema, policySchema } from '../policy.js';
import {
  branchSchema,
  countSchema,
  didSchema,
  headSchema,
  jsonSchema,
  pathSchema,
  sourceSchema,
} from '../scalars.js';
import { differenceSchema } from './records.js';
import { pageLimit, queryCount, type Route } from './route.js';
import { read } from './shared.js';

const verdict = { decision: decisionSchema, rule: z.string().optional(), detail: z.string().optional() };

const previewSchema = z.strictObject({
  head: headSchema,
  ...verdict,
  /** How many records would change, and the first of them. */
  changed: countSchema,
  changes: z.array(differenceSchema),
  /** Like the records, these are empty if the change cannot be derived or is not authorized. */
  schemas: z.array(schemaChangeSchema),
  authority: z.array(authorityChangeSchema),
  effects: z.array(z.strictObject({ connector: z.string(), payload: jsonSchema })),
});
export type Preview = z.infer<typeof previewSchema>;

const mergePlanSchema = z.strictObject({
  head: headSchema,
  source: sourceSchema,
  base: sourceSchema,
  /** How many records would change without a conflict, and the first of them. */
  changed: countSchema,
  changes: z.array(differenceSchema),
  /** Likewise for the records that both sides changed. A side that is left out has no record. */
  conflicted: countSchema,
  conflicts: z.array(
    z.strictObject({
      path: pathSchema,
      base: jsonSchema.optional(),
      ours: jsonSchema.optional(),
      theirs: jsonSchema.optional(),
    }),
  ),
});
export type MergePlan = z.infer<typeof mergePlanSchema>;

const undoPlanSchema = z.strictObject({
  head: headSchema,
  checkpoint: headSchema,
  /** The records that only this author has changed since the checkpoint. */
  paths: z.array(pathSchema),
  /** The records that others have changed as well. They are left as they are. */
  conflicts: z.array(z.strictObject({ path: pathSchema, others: z.array(didSchema) })),
});
export type UndoPlan = z.infer<typeof undoPlanSchema>;

const policyTestSchema = z.strictObject({
  /** Newest first. */
  commits: z.array(z.strictObject({ seq: countSchema, id: proposalIdSchema, ...verdict })),
});
export type PolicyTest = z.infer<typeof policyTestSchema>;

/** Dry runs. None signs or records anything. */
export const PLAN_ROUTES = {
  preview: {
    method: 'POST',
    auth: 'token',
    path: '/v1/preview',
    summary: "What a change would do on the current head, under the branch's policy or another",
    input: z.strictObject({
      branch: branchSchema,
      /** A transition's `kind`, `reference`, `operations`, `schemas` and `authority`. */
      change: z.record(z.string(), jsonSchema),
      policy: policySchema.optional(),
      limit: pageLimit,
    }),
    output: previewSchema,
  },
  policyTest: {
    method: 'POST',
    auth: 'token',
    path: '/v1/policy-test',
    summary: 'What a policy would have decided for the latest commits',
    input: z.strictObject({ branch: branchSchema, policy: policySchema, limit: pageLimit }),
    output: policyTestSchema,
  },
  mergePlan: {
    ...read,
    path: '/v1/merge-plan',
    summary: 'The base, changes and conflicts of merging the branch `from`, at its head or at the seq `at`',
    input: z.strictObject({
      branch: branchSchema,
      from: branchSchema,
      at: queryCount.optional(),
      limit: pageLimit,
    }),
    output: mergePlanSchema,
  },
  undoPlan: {
    ...read,
    path: '/v1/undo-plan',
    summary: "The records to restore in order to undo one author's changes after the seq `since`",
    input: z.strictObject({ branch: branchSchema, author: didSchema, since: queryCount }),
    output: undoPlanSchema,
  },
} as const satisfies Record<string, Route>;
