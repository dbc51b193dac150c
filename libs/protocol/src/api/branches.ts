import { z } from 'zod';
import { authoritySchema, grantSchema } from '../authority.js';
import { branchRowSchema } from '../heads.js';
import { scopeSchema } from '../ids.js';
import { handoffRevisionSchema } from '../lifecycle.js';
import { policySchema } from '../policy.js';
import {
  branchSchema,
  countSchema,
  didSchema,
  digestSchema,
  jsonSchema,
  subjectSchema,
  timeSchema,
} from '../scalars.js';
import { pageLimit, queryCount, type Route } from './route.js';
import { ofBranch, read } from './shared.js';

const branchInfoSchema = branchRowSchema.extend({
  /** The open revision, if a handoff is under way. */
  handoff: handoffRevisionSchema.extend({ digest: digestSchema }).nullable(),
  /** When the head was committed. */
  time: timeSchema,
  /** What a `Delegate`, `Revoke` or `Reinstate` command replaces. */
  versions: z.strictObject({ issuer: countSchema, revocation: countSchema }),
});
export type BranchInfo = z.infer<typeof branchInfoSchema>;

const branchSummarySchema = branchRowSchema.omit({ handoff: true }).extend({ time: timeSchema });
export type BranchSummary = z.infer<typeof branchSummarySchema>;

const rulesSchema = z.strictObject({
  grants: z.array(grantSchema),
  policy: policySchema,
  delegates: z.array(didSchema),
  revoked: z.array(z.strictObject({ principal: didSchema, permanent: z.boolean() })),
});
export type BranchRules = z.infer<typeof rulesSchema>;

const counters = z.strictObject({ proposals: countSchema, effects: countSchema });
const allocationSchema = z.strictObject({
  scope: scopeSchema,
  owner: didSchema,
  writer: didSchema,
  epoch: countSchema,
  /** False once its owner was revoked or its epoch was fenced. */
  live: z.boolean(),
  /** Revoked or idle for too long, so that a new proposal under it gets not even a Reject. */
  dead: z.boolean(),
  lastUsed: timeSchema,
  watermarks: counters,
  /** How far the watermarks could move now. */
  final: counters,
  /** How many ids are still held online. */
  held: counters,
});
export type AllocationInfo = z.infer<typeof allocationSchema>;

const subjectInfoSchema = z.strictObject({
  subject: subjectSchema,
  version: countSchema,
  creators: z.array(didSchema),
  genesis: authoritySchema,
  revoked: z.array(didSchema),
  /**
   * Every branch whose creation began. `pending` are the revoked keys that have not reached it yet. A branch
   * that is `stopped` cannot be read, so all count as pending there.
   */
  branches: z.array(
    z.strictObject({
      branch: branchSchema,
      revocation: countSchema,
      pending: z.array(didSchema),
      stopped: z.boolean(),
    }),
  ),
});
export type SubjectInfo = z.infer<typeof subjectInfoSchema>;

export const BRANCH_ROUTES = {
  branch: {
    ...read,
    path: '/v1/branch',
    summary: "A branch's head, writer, epoch and open handoff",
    input: ofBranch,
    output: branchInfoSchema,
  },
  branches: {
    ...read,
    path: '/v1/branches',
    summary: 'The branches that the caller may see, by name',
    input: z.strictObject({
      subject: subjectSchema.optional(),
      search: z.string().max(512).optional(),
      after: branchSchema.optional(),
      limit: pageLimit,
    }),
    output: z.strictObject({ branches: z.array(branchSummarySchema), next: branchSchema.optional() }),
  },
  rules: {
    ...read,
    path: '/v1/rules',
    summary: "A branch's grants, policy, delegates and revoked keys",
    input: ofBranch,
    output: rulesSchema,
  },
  schemas: {
    ...read,
    path: '/v1/schemas',
    summary: 'The components that the caller may read, with their schemas',
    input: ofBranch.extend({ at: queryCount.optional() }),
    output: z.array(z.strictObject({ component: z.string(), schema: jsonSchema, digest: digestSchema })),
  },
  dependencies: {
    ...read,
    path: '/v1/dependencies',
    summary: "The current version of each of a branch's dependencies",
    input: ofBranch,
    output: z.array(z.strictObject({ name: z.string(), version: countSchema })),
  },
  allocations: {
    ...read,
    path: '/v1/allocations',
    summary: "The caller's open allocations on a branch; for an admin, everyone's",
    input: ofBranch,
    output: z.array(allocationSchema),
  },
  subject: {
    ...read,
    path: '/v1/subject',
    summary: "A subject's creators, genesis profile and revocations, for an admin",
    input: z.strictObject({ subject: subjectSchema }),
    output: subjectInfoSchema,
  },
  subjects: {
    ...read,
    path: '/v1/subjects',
    summary: 'Every subject by name, with or without a branch, for an admin',
    input: z.strictObject({ after: subjectSchema.optional(), limit: pageLimit }),
    output: z.strictObject({
      subjects: z.array(z.strictObject({ subject: subjectSchema })),
      next: subjectSchema.optional(),
    }),
  },
} as const satisfies Record<string, Route>;
