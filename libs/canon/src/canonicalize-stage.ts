import type { DecodedProposal } from './decode-stage.js';
import { canonicalizeStandard, type CanonicalProposal } from './fast-path.js';
import { canonicalizeGeneral } from './general/proposal.js';
import type { Meter } from './meter.js';

/** The Canonicalize stage. The standard shape is answered at once; other shapes give a promise. */
export function canonicalizeProposal(
  decoded: DecodedProposal,
  meter: Meter,
): CanonicalProposal | Promise<CanonicalProposal> {
  return canonicalizeStandard(decoded, meter) ?? canonicalizeGeneral(decoded, meter);
}
