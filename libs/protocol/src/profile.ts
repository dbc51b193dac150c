import { z } from 'zod';
import { digestOf, type Digest } from './digest.js';
import { countSchema, digestSchema } from './scalars.js';

/** The paper's κ: what canonicalization runs, on which contexts, and how far it may go. */
export const resourceProfileSchema = z.strictObject({
  version: z.int().positive(),
  jsonldV: z.literal('json-ld-1.1'),
  rdfcV: z.literal('RDFC-1.0'),
  base: z.string(),
  rawRetention: z.literal(true),
  /** The only contexts that a document may name, each with its `ContextObjectV1` digest. */
  contextDigests: z.array(z.strictObject({ url: z.string(), digest: digestSchema })),
  maxBytes: countSchema,
  maxDecodeDepth: countSchema,
  maxDecodedItems: countSchema,
  maxContextUrls: countSchema,
  maxContextDepth: countSchema,
  maxExpandedTerms: countSchema,
  maxExpansionDepth: countSchema,
  maxQuads: countSchema,
  maxBlankNodes: countSchema,
  maxNDegreeCalls: countSchema,
  maxPermutationBranches: countSchema,
  maxIssuerEntries: countSchema,
  maxPathUnits: countSchema,
  maxIntermediateUnits: countSchema,
});
export type ResourceProfile = z.infer<typeof resourceProfileSchema>;

const digests = new WeakMap<ResourceProfile, Digest>();

/** What a receipt pins. It leaves out the signer, because a new admin signs the same profile again. */
export function profileDigest(profile: ResourceProfile): Digest {
  let digest = digests.get(profile);
  if (digest === undefined) {
    digest = digestOf('ProfileContentV1', { ...profile, key: undefined, signature: undefined });
    digests.set(profile, digest);
  }
  return digest;
}
