import { canonicalJson, hasCode, type Json, type JsonObject } from '#protocol';
import type { DecodedProposal } from '../decode-stage.js';
import { CanonError } from '../errors.js';
import type { CanonicalProposal } from '../fast-path.js';
import { decodeJson } from '../json/decode.js';
import { quote } from '../json/place.js';
import type { Meter } from '../meter.js';
import { FIELD_PREFIX, RDF_JSON, STANDARD_FIELDS, TRANSITION_IRI } from '../standard.js';
import { canonicalizeDocument } from './document.js';
import type { Quad, Term } from './library-types.js';

/** The raw proposal and the document, which enclose a field of the standard shape. */
const ENCLOSING_LEVELS = 2;

function misshapen(problem: string): CanonError {
  return new CanonError('failure', `${problem} A proposal is one node with one JSON literal for each field.`);
}

/** A document can spell a literal's text itself, so it is checked like any other input. */
function readLiteral(name: string, object: Term, maxDepth: number): Json {
  if (object.datatype?.value !== RDF_JSON) throw misshapen(`The field "${name}" is not a JSON literal.`);
  let value: Json;
  try {
    value = decodeJson(object.value, { maxDepth });
  } catch (error) {
    if (!hasCode(error, 'InvalidInput')) throw error;
    throw new CanonError('failure', `In the literal of "${name}": ${error.message}`);
  }
  if (canonicalJson(value) === object.value) return value;
  throw new CanonError('failure', `The literal of "${name}" is not canonical JSON (RFC 8785).`);
}

function readFields(quads: readonly Quad[], maxDepth: number): JsonObject {
  if (quads.length === 0) throw misshapen('The document says nothing.');
  const fields = new Map<string, Json>();
  for (const { subject, predicate, object, graph } of quads) {
    if (graph.termType !== 'DefaultGraph') throw misshapen('The document has a named graph.');
    if (subject.value !== TRANSITION_IRI) throw misshapen(`The only subject must be ${TRANSITION_IRI}.`);
    const name = predicate.value.slice(FIELD_PREFIX.length);
    if (!predicate.value.startsWith(FIELD_PREFIX) || !STANDARD_FIELDS.has(name)) {
      throw misshapen(`The property ${quote(predicate.value)} is not a field.`);
    }
    if (fields.has(name)) throw misshapen(`The field "${name}" has more than one value.`);
    fields.set(name, readLiteral(name, object, maxDepth));
  }
  return Object.fromEntries([...fields].sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The general path. Its fields come from the dataset, so the kernel runs only what the digest covers. */
export async function canonicalizeGeneral(
  decoded: DecodedProposal,
  meter: Meter,
): Promise<CanonicalProposal> {
  const { nquads, quads } = await canonicalizeDocument(decoded.document, decoded.contexts, meter);
  return { nquads, fields: readFields(quads, meter.profile.maxDecodeDepth - ENCLOSING_LEVELS) };
}
