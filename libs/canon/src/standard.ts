import {
  canonicalJson,
  digestBytes,
  KernelError,
  toUtf8,
  type Json,
  type JsonObject,
  type JsonText,
} from '#protocol';
import { quote } from './json/place.js';

/** A JSON-LD context that travels with a proposal or is built in. None is ever fetched. */
export interface ContextObject {
  readonly url: string;
  readonly bytes: Uint8Array;
}

export const STANDARD_CONTEXT_URL = 'urn:continuity-kernel:context:1';
export const TRANSITION_IRI = 'urn:continuity-kernel:transition';
export const FIELD_PREFIX = 'urn:continuity-kernel:v1:';
export const RDF_JSON = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON';

/** In the order of their quads. Every trust.json pins the context made from these, so another needs `context:2`. */
export const STANDARD_FIELDS: ReadonlySet<string> = new Set([
  'authority',
  'branch',
  'deadline',
  'deployment',
  'dirSeq',
  'epoch',
  'expected',
  'id',
  'kind',
  'link',
  'nonce',
  'note',
  'operations',
  'reference',
  'requirements',
  'schemas',
  'signer',
]);

const terms = [...STANDARD_FIELDS].map((name) => [name, { '@id': FIELD_PREFIX + name, '@type': '@json' }]);

export const STANDARD_CONTEXT: ContextObject = {
  url: STANDARD_CONTEXT_URL,
  bytes: toUtf8(canonicalJson({ '@context': { '@version': 1.1, ...Object.fromEntries(terms) } as unknown })),
};
export const STANDARD_CONTEXT_DIGEST = digestBytes('ContextObjectV1', STANDARD_CONTEXT.bytes);
export const STANDARD_CONTEXTS: readonly ContextObject[] = [STANDARD_CONTEXT];

/** The fields that are set, in quad order. An unknown field is refused, since no signature would cover it. */
function presentFields(fields: Record<string, unknown>): string[] {
  const names = Object.keys(fields).filter((name) => fields[name] !== undefined);
  const unknown = names.find((name) => !STANDARD_FIELDS.has(name));
  if (unknown === undefined) return names.sort();
  const known = [...STANDARD_FIELDS].join(', ');
  throw new KernelError(
    'InvalidInput',
    `A proposal has no field ${quote(unknown)}. Its fields are ${known}.`,
  );
}

const QUAD_STARTS = new Map(
  [...STANDARD_FIELDS].map((name) => [name, `<${TRANSITION_IRI}> <${FIELD_PREFIX}${name}> `]),
);
const QUAD_END = `^^<${RDF_JSON}> .\n`;

const UNESCAPED = /[\x7f\ufffe\uffff]/g;

/** Canonical N-Quads escape these three. JCS leaves them all, and `rdf-canonize` the last two. */
export function finishEscaping(nquads: string): string {
  return nquads.replace(
    UNESCAPED,
    (each) => `\\u${each.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`,
  );
}

/** For one of the standard fields. JCS has already escaped the other control characters. */
export function fieldQuad(name: string, literal: JsonText): string {
  return QUAD_STARTS.get(name) + finishEscaping(JSON.stringify(literal)) + QUAD_END;
}

/** The JSON-LD document of a proposal in the standard shape. The values must already be JSON. */
export function standardDocument(fields: Record<string, unknown>): JsonObject {
  const document: JsonObject = { '@context': STANDARD_CONTEXT_URL, '@id': TRANSITION_IRI };
  for (const name of presentFields(fields)) document[name] = fields[name] as Json;
  return document;
}

/** The canonical N-Quads of `standardDocument(fields)`, whose digest a signer signs, and that document's JCS. */
export function encodeStandard(fields: Record<string, unknown>): { nquads: string; document: JsonText } {
  let nquads = '';
  let document = `{"@context":"${STANDARD_CONTEXT_URL}","@id":"${TRANSITION_IRI}"`;
  for (const name of presentFields(fields)) {
    const literal = canonicalJson(fields[name]);
    nquads += fieldQuad(name, literal);
    document += `,"${name}":${literal}`;
  }
  return { nquads, document: `${document}}` };
}

export function standardNQuads(fields: Record<string, unknown>): string {
  return encodeStandard(fields).nquads;
}
