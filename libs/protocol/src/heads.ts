import { z } from 'zod';
import { actionIdSchema } from './ids.js';
import {
  branchSchema,
  countSchema,
  didSchema,
  digestSchema,
  headSchema,
  sourceSchema,
  timeSchema,
} from './scalars.js';
import { kindSchema, mergeSchema } from './transition.js';

/** The paper's v. `evaluator` is the interpreter's version. */
const headVersionsSchema = z.strictObject({
  schema: countSchema,
  policy: countSchema,
  evaluator: countSchema,
  authority: countSchema,
});
export type HeadVersions = z.infer<typeof headVersionsSchema>;

/** Only a genesis has a `GenesisParent`. Checkpoints and sources are auxiliary and never stand here. */
const parentSchema = z.strictObject({
  type: z.enum(['AcceptedParent', 'GenesisParent']),
  digest: digestSchema,
});

export const auxRefSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('None') }),
  z.strictObject({ type: z.literal('Genesis'), context: digestSchema, source: sourceSchema.optional() }),
  mergeSchema.extend({ type: z.literal('Merge') }),
  z.strictObject({ type: z.literal('Migration'), migrator: digestSchema }),
  z.strictObject({
    type: z.literal('Restoration'),
    currentRoot: digestSchema,
    checkpoint: headSchema,
    checkpointRoot: digestSchema,
    mask: digestSchema,
    migrator: digestSchema.optional(),
  }),
  z.strictObject({ type: z.literal('Handoff'), handoff: actionIdSchema, revision: digestSchema }),
]);
export type AuxRef = z.infer<typeof auxRefSchema>;

/** `HeadCoreV1`: a head without the lineage and receipt digests, which are built on it. */
export const headCoreSchema = z.strictObject({
  branch: branchSchema,
  seq: countSchema,
  root: digestSchema,
  authority: digestSchema,
  versions: headVersionsSchema,
  parent: parentSchema,
  epoch: countSchema,
  dirSeq: countSchema,
  time: timeSchema,
  kind: kindSchema,
  auxRef: auxRefSchema,
});
export type HeadCore = z.infer<typeof headCoreSchema>;

/** `BranchGenesisV1`. `absentAt` is the absence proof: no earlier revision of the stream holds a head. */
export const genesisSchema = z.strictObject({
  proposal: digestSchema,
  context: digestSchema,
  absentAt: countSchema,
  root: digestSchema,
  authority: digestSchema,
  writer: didSchema,
  epoch: z.literal(0),
  seq: z.literal(0),
  source: sourceSchema.optional(),
});
export type BranchGenesis = z.infer<typeof genesisSchema>;

/** The fields of a branch row that lifecycle actions move. */
export const directorySchema = z.strictObject({
  status: z.enum(['Active', 'Frozen']),
  writer: didSchema.nullable(),
  epoch: countSchema,
  dirSeq: countSchema,
  handoff: z.strictObject({ id: actionIdSchema, revision: digestSchema }).nullable(),
});
export type Directory = z.infer<typeof directorySchema>;

/** A branch row without its head, which does not exist until the receipt does. */
export const rowPlanSchema = directorySchema.extend({ createdFrom: sourceSchema.nullable() });
export type RowPlan = z.infer<typeof rowPlanSchema>;

/** `BranchRowV1`, the paper's B[k]. */
export const branchRowSchema = z.strictObject({
  branch: branchSchema,
  head: headSchema,
  ...rowPlanSchema.shape,
});
export type BranchRow = z.infer<typeof branchRowSchema>;
