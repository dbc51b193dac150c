import { canonicalJson, isJsonObject, parseCanonical, type JsonObject } from '#protocol';
import { pinnedContext, type DecodedProposal } from './decode-stage.js';
import type { Meter } from './meter.js';
import {
  fieldQuad,
  STANDARD_CONTEXT_DIGEST,
  STANDARD_CONTEXT_URL,
  STANDARD_FIELDS,
  TRANSITION_IRI,
} from './standard.js';

export interface CanonicalProposal {
  readonly nquads: string;
  /** Exactly what `nquads` says, field by field. */
  readonly fields: JsonObject;
}

/** Writes the standard shape's N-Quads directly. Any other document gives `undefined` and is not charged. */
export function canonicalizeStandard(decoded: DecodedProposal, meter: Meter): CanonicalProposal | undefined {
  const { document, contexts } = decoded;
  if (!isJsonObject(document)) return undefined;
  if (document['@context'] !== STANDARD_CONTEXT_URL || document['@id'] !== TRANSITION_IRI) return undefined;
  const names = Object.keys(document).filter((key) => key !== '@context' && key !== '@id');
  if (names.length === 0 || !names.every((name) => STANDARD_FIELDS.has(name))) return undefined;
  const context = pinnedContext(STANDARD_CONTEXT_URL, contexts, meter.profile);
  if (context?.digest !== STANDARD_CONTEXT_DIGEST) return undefined;

  // The events of the general path, in its order, so that both stop at the same one.
  meter.enter('expansionDepth', 1);
  meter.enter('contextDepth', 1);
  meter.charge('contextUrls');
  meter.enter('contextDepth', 2);
  meter.chargeEach('expandedTerms', 1 + 2 * names.length);
  meter.chargeEach('quads', names.length);

  let nquads = '';
  const fields: JsonObject = {};
  for (const name of names.sort()) {
    const value = document[name];
    const literal = canonicalJson(value);
    nquads += fieldQuad(name, literal);
    // Read back, because the digest covers neither the order of keys nor the sign of zero.
    fields[name] = typeof value === 'string' ? value : parseCanonical(literal);
  }
  return { nquads, fields };
}
