import { createRequire } from 'node:module';
import { digestBytes, toUtf8, type Json, type ResourceProfile } from '#protocol';
import { Dataset } from '../src/general/dataset.js';
import type { Quad, Term } from '../src/general/library-types.js';
import {
  CanonError,
  canonicalizeProposal,
  decodeProposal,
  DEFAULT_PROFILE,
  Meter,
  screenRaw,
  STANDARD_CONTEXTS,
} from '../src/index.js';
import { COUNTER_BOUNDS } from '../src/meter.js';
import type { ContextObject } from '../src/standard.js';

export const CONTEXT = 'urn:continuity-kernel:context:1';
export const SUBJECT = 'urn:continuity-kernel:transition';
export const FIELD = 'urn:continuity-kernel:v1:';
export const RDF_JSON = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON';

const require = createRequire(import.meta.url);

/** The libraries as they come, to compare with. */
export const stock = {
  jsonld: () => require('jsonld') as { canonize(document: unknown, options: object): Promise<string> },
  rdfc: () =>
    require('rdf-canonize') as {
      NQuads: { parse(text: string): Quad[] };
      canonize(quads: Quad[], options: object): Promise<string>;
    },
};

export function datasetOf(nquads: string, profile: ResourceProfile): Dataset {
  const dataset = new Dataset(new Meter(profile));
  const own = (term: Term): Term => (term.termType === 'BlankNode' ? dataset.blankNode(term.value) : term);
  for (const { subject, predicate, object, graph } of stock.rdfc().NQuads.parse(nquads)) {
    dataset.add({ subject: own(subject), predicate, object: own(object), graph: own(graph) });
  }
  return dataset;
}

export const ROOMY_PROFILE: ResourceProfile = {
  ...DEFAULT_PROFILE,
  ...Object.fromEntries(Object.values(COUNTER_BOUNDS).map((bound) => [bound, 10_000_000])),
  maxContextDepth: 32,
};

export function contextObject(url: string, document: Json): ContextObject {
  return { url, bytes: toUtf8(JSON.stringify(document)) };
}

export function pinning(contexts: readonly ContextObject[], profile = DEFAULT_PROFILE): ResourceProfile {
  const contextDigests = contexts.map(({ url, bytes }) => ({
    url,
    digest: digestBytes('ContextObjectV1', bytes),
  }));
  return { ...profile, contextDigests };
}

/** Raw proposal bytes around a document, or around its JSON text. */
export function rawProposal(document: unknown): Uint8Array {
  const text = typeof document === 'string' ? document : JSON.stringify(document);
  return toUtf8(`{"signature":"s","transition":${text}}`);
}

/** Runs the three stages as the kernel does, and reports how far they came. */
export async function runStages(raw: Uint8Array, profile = DEFAULT_PROFILE, contexts = STANDARD_CONTEXTS) {
  const meter = new Meter(profile);
  let stage = 'RawScreen';
  try {
    screenRaw(raw, contexts, meter);
    stage = 'Decode';
    const decoded = decodeProposal(raw, contexts, meter);
    stage = 'Canonicalize';
    return { stage, counters: meter.counters, result: await canonicalizeProposal(decoded, meter) };
  } catch (error) {
    if (!(error instanceof CanonError)) throw error;
    return { stage, counters: meter.counters, kind: error.kind, message: error.message };
  }
}

/** Blank nodes that all point to one another: the costliest graph of its size for RDFC. */
export function clique(size: number): Json {
  const ids = Array.from({ length: size }, (_, index) => `_:n${index}`);
  return ids.map((id) => ({
    '@id': id,
    'urn:p': ids.filter((other) => other !== id).map((other) => ({ '@id': other })),
  }));
}
