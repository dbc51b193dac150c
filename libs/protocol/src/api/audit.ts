import { z } from 'zod';
import { headCoreSchema } from '../heads.js';
import { actionIdSchema, proposalIdSchema } from '../ids.js';
import { branchSchema, countSchema, digestSchema, headSchema, jsonSchema, pathSchema } from '../scalars.js';
import { queryCount, type Route } from './route.js';
import { ofBranch, read } from './shared.js';

const receiptIdSchema = z.union([proposalIdSchema, actionIdSchema], 'Expected an id like <scope>.p0');
const queryFlag = z.preprocess(
  (value: boolean | string) => (value === 'true' || value === 'false' ? value === 'true' : value),
  z.boolean(),
);

/** A C2SP signed note. */
const noteSchema = z.string().max(16 * 1024);
/** RFC 9162 hashes, from the leaf's end upwards. */
export const hashesSchema = z.array(digestSchema).max(64);

const leafSchema = z.strictObject({ revision: countSchema, skeleton: jsonSchema, proof: hashesSchema });
/** An event's skeleton, whose JCS text is a leaf of the branch's tree. */
export type ProvenLeaf = z.infer<typeof leafSchema>;

export const inclusionProofSchema = leafSchema.extend({ checkpoint: noteSchema });
export type InclusionProof = z.infer<typeof inclusionProofSchema>;

const extensionSchema = z.strictObject({
  checkpoint: noteSchema,
  consistency: hashesSchema,
  /** Left out if it is another key's and the caller may not read the whole branch. */
  commit: leafSchema.optional(),
});
export type Extension = z.infer<typeof extensionSchema>;

export const recordProofSchema = z.strictObject({
  head: headSchema,
  /** With `lineage` and `receipt`, it hashes to the head's digest. It holds the state root. */
  core: headCoreSchema,
  lineage: digestSchema,
  receipt: digestSchema,
  proof: jsonSchema,
});
export type HeadRecordProof = z.infer<typeof recordProofSchema>;

export const EXPORT_FORMAT = 'ck-export/1';

export const exportHeaderSchema = z.strictObject({
  format: z.literal(EXPORT_FORMAT, 'This export has another format; upgrade continuity-kernel'),
  branch: branchSchema,
  checkpoint: noteSchema,
  /** The receipt that the export ends with. Without it, the export ends where the checkpoint does. */
  id: receiptIdSchema.optional(),
  /** Whether it starts at the branch's first event. */
  history: z.boolean(),
  /** Whether events carry their payloads. */
  content: z.boolean(),
  /** Each restoration's revision and the `seq` that it reads, so that a verifier keeps only those states. */
  restorations: z.array(z.tuple([countSchema, countSchema])),
});
export type ExportHeader = z.infer<typeof exportHeaderSchema>;

/** After the first event, `proof` stops below the first hash that an earlier line has given. */
export const exportEventSchema = leafSchema.extend({ payload: z.string().optional() });
export type ExportEvent = z.infer<typeof exportEventSchema>;

export const AUDIT_ROUTES = {
  checkpoint: {
    ...read,
    path: '/v1/checkpoint',
    summary: "A signed checkpoint of the branch's log as it is now",
    input: ofBranch,
    output: z.strictObject({ checkpoint: noteSchema }),
  },
  inclusion: {
    ...read,
    path: '/v1/inclusion',
    summary:
      'Proof that the receipt of a proposal or handoff step is in the log, also after it was reclaimed',
    input: ofBranch.extend({ id: receiptIdSchema, size: queryCount.optional() }),
    output: inclusionProofSchema,
  },
  consistency: {
    ...read,
    path: '/v1/consistency',
    summary: 'Proof that the tree of size `to` extends the tree of size `from`',
    input: ofBranch.extend({ from: queryCount, to: queryCount }),
    output: z.strictObject({ proof: hashesSchema }),
  },
  extension: {
    ...read,
    path: '/v1/extension',
    summary:
      'A checkpoint at the head `at`, with proof that it extends the size `from` and holds the seq `commit`',
    input: ofBranch.extend({ at: queryCount, from: queryCount.optional(), commit: queryCount.optional() }),
    output: extensionSchema,
  },
  recordProof: {
    ...read,
    path: '/v1/record-proof',
    summary: 'Proof that a record is, or is not, under the head, or under the earlier head `at`',
    input: ofBranch.extend({ path: pathSchema, at: queryCount.optional() }),
    output: recordProofSchema,
  },
  export: {
    ...read,
    path: '/v1/export',
    summary: 'A branch, or the receipt `id` with or without the history before it, for offline verification',
    stream: 'ndjson',
    input: ofBranch.extend({
      id: receiptIdSchema.optional(),
      history: queryFlag.default(false),
      content: queryFlag.default(true),
    }),
    output: z.union([exportHeaderSchema, exportEventSchema]),
  },
} as const satisfies Record<string, Route>;
