import { LIMITS, type ResourceProfile } from '#protocol';
import { STANDARD_CONTEXT, STANDARD_CONTEXT_DIGEST } from './standard.js';

const maxBytes = LIMITS.proposalBytes + STANDARD_CONTEXT.bytes.length;

/**
 * Size is the only bound that a standard proposal can meet. The graph bounds are small because an acceptable
 * proposal, however it is spelled, is one node with a few literals.
 */
export const DEFAULT_PROFILE: ResourceProfile = {
  version: 1,
  jsonldV: 'json-ld-1.1',
  rdfcV: 'RDFC-1.0',
  base: 'https://continuity-kernel.invalid/',
  rawRetention: true,
  contextDigests: [{ url: STANDARD_CONTEXT.url, digest: STANDARD_CONTEXT_DIGEST }],
  maxBytes,
  maxDecodeDepth: 128,
  // The densest JSON, `[0,0,…]`, has one item for each byte.
  maxDecodedItems: maxBytes,
  maxContextUrls: 16,
  maxContextDepth: 8,
  maxExpandedTerms: 512,
  maxExpansionDepth: 32,
  maxQuads: 256,
  maxBlankNodes: 64,
  maxNDegreeCalls: 256,
  maxPermutationBranches: 1024,
  maxIssuerEntries: 8192,
  maxPathUnits: 8192,
  maxIntermediateUnits: maxBytes + 16_384,
};
