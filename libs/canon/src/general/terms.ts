import { canonicalJson, type Json, type JsonObject } from '#protocol';
import { RDF_JSON } from '../standard.js';
import type { Term } from './library-types.js';

export const RDF = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#';
const XSD = 'http://www.w3.org/2001/XMLSchema#';
const LANGUAGE_TAG = /^[a-z]{1,8}(?:-[a-z\d]{1,8})*$/i;
const SCHEME = /^[a-z][a-z\d+.-]*:/i;
const NOT_IN_IRI = /[\p{Cc} <>"{}|^`\\]/u;

export const DEFAULT_GRAPH: Term = { termType: 'DefaultGraph', value: '' };

export function namedNode(value: string): Term {
  return { termType: 'NamedNode', value };
}

/** Absolute, with at most one fragment and no character that N-Quads cannot hold. */
export function isWellFormedIri(iri: string): boolean {
  return SCHEME.test(iri) && !NOT_IN_IRI.test(iri) && iri.indexOf('#') === iri.lastIndexOf('#');
}

function literal(value: string, datatype: string): Term {
  return { termType: 'Literal', value, datatype: namedNode(datatype) };
}

function numberLiteral(value: number, datatype: string | undefined): Term {
  if (Number.isInteger(value) && Math.abs(value) < 1e21 && datatype !== `${XSD}double`) {
    return literal(value.toFixed(0), datatype ?? `${XSD}integer`);
  }
  return literal(value.toExponential(15).replace(/(\d)0*e\+?/, '$1E'), datatype ?? `${XSD}double`);
}

/** The literal of an expanded value object; `undefined` if its datatype or language is malformed. */
export function literalOf(valueObject: JsonObject): Term | undefined {
  const value = valueObject['@value'] as Json;
  const { '@type': type, '@language': language } = valueObject;
  if (type === '@json') return literal(canonicalJson(value), RDF_JSON);
  if (type !== undefined && (typeof type !== 'string' || !isWellFormedIri(type))) return undefined;
  if (typeof value === 'boolean') return literal(String(value), type ?? `${XSD}boolean`);
  if (typeof value === 'number') return numberLiteral(value, type);
  if (typeof value !== 'string') return undefined;
  if (typeof language !== 'string') return literal(value, type ?? `${XSD}string`);
  return LANGUAGE_TAG.test(language) ? { ...literal(value, `${RDF}langString`), language } : undefined;
}
