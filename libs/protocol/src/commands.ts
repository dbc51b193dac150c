import { z } from 'zod';
import { authoritySchema, creationContextSchema } from './authority.js';
import { proposalIdSchema, scopeSchema } from './ids.js';
import { LIMITS } from './limits.js';
import {
  branchSchema,
  countSchema,
  didSchema,
  digestSchema,
  labelSchema,
  nonceSchema,
  subjectSchema,
  timeSchema,
} from './scalars.js';
import { signedFields } from './signatures.js';

// Maintenance moves no head and works on a frozen branch. A command is used once: it has an id that is
// remembered until its deadline, and `replaces` names the version that it was made on.
const command = z.strictObject({ deployment: labelSchema, id: nonceSchema, deadline: timeSchema });
const onBranch = command.extend({ branch: branchSchema });
const onSubject = command.extend({ subject: subjectSchema, replaces: countSchema });

const subjectRules = { creators: z.array(didSchema).max(LIMITS.grants), genesis: authoritySchema };
/** For each family, the first id that is not retired. */
const watermarks = { proposals: countSchema, effects: countSchema };

export const commandSchema = z.discriminatedUnion('type', [
  onBranch.extend({ type: z.literal('OpenCreation') }),
  onBranch.extend({ type: z.literal('Allocate') }),
  onBranch.extend({
    type: z.literal('Delegate'),
    principal: didSchema,
    epoch: countSchema,
    replaces: countSchema,
  }),
  onBranch.extend({
    type: z.literal('Revoke'),
    principal: didSchema,
    permanent: z.boolean(),
    replaces: countSchema,
  }),
  onBranch.extend({ type: z.literal('Reinstate'), principal: didSchema, replaces: countSchema }),
  onBranch.extend({
    type: z.literal('SetDependency'),
    name: labelSchema,
    version: countSchema,
    replaces: countSchema.nullable(),
  }),
  onBranch.extend({ type: z.literal('Reclaim'), scope: scopeSchema, ...watermarks }),
  onBranch.extend({ type: z.literal('CloseScopes'), scopes: z.array(scopeSchema).min(1).max(1000) }),
  onBranch.extend({ type: z.literal('Dismiss'), attempt: proposalIdSchema }),
  onSubject.extend({ type: z.literal('ConfigureSubject'), ...subjectRules }),
  onSubject.extend({ type: z.literal('RevokeOnSubject'), principal: didSchema }),
]);
export type Command = z.infer<typeof commandSchema>;
export type CommandOf<T extends Command['type']> = Extract<Command, { type: T }>;
export type BranchCommand = Extract<Command, { branch: string }>;

/** What a command, or automatic retention, did. */
export const factSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('CreationOpened'), context: creationContextSchema, digest: digestSchema }),
  z.strictObject({
    type: z.literal('Allocated'),
    scope: scopeSchema,
    owner: didSchema,
    writer: didSchema,
    epoch: countSchema,
  }),
  z.strictObject({ type: z.literal('Delegated'), principal: didSchema, epoch: countSchema }),
  z.strictObject({ type: z.literal('Revoked'), principal: didSchema, permanent: z.boolean() }),
  z.strictObject({ type: z.literal('Reinstated'), principal: didSchema }),
  z.strictObject({ type: z.literal('DependencySet'), name: labelSchema, version: countSchema }),
  z.strictObject({ type: z.literal('Reclaimed'), scope: scopeSchema, ...watermarks }),
  z.strictObject({ type: z.literal('ScopesClosed'), scopes: z.array(scopeSchema) }),
  z.strictObject({ type: z.literal('Dismissed'), attempt: proposalIdSchema }),
  z.strictObject({ type: z.literal('SubjectConfigured'), ...subjectRules }),
  z.strictObject({ type: z.literal('BranchRegistered'), branch: branchSchema }),
]);
export type Fact = z.infer<typeof factSchema>;
export type FactOf<T extends Fact['type']> = Extract<Fact, { type: T }>;

/** `MaintenanceV1`: a fact at its place in a branch's or subject's stream, signed by the allocator. */
export const maintenanceSchema = z.strictObject({
  deployment: labelSchema,
  /** A branch name or a subject. */
  target: z.string(),
  revision: countSchema,
  time: timeSchema,
  interpreter: countSchema,
  /** Absent for automatic retention. */
  command: z.strictObject({ principal: didSchema, id: nonceSchema, deadline: timeSchema }).optional(),
  fact: factSchema,
  ...signedFields,
});
export type Maintenance = z.infer<typeof maintenanceSchema>;
