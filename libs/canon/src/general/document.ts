import type { Json } from '#protocol';
import type { DecodedContext } from '../decode-stage.js';
import type { Meter } from '../meter.js';
import { finishEscaping } from '../standard.js';
import { Dataset } from './dataset.js';
import { expandDocument, type DocumentOptions } from './expand.js';
import type { Quad } from './library-types.js';
import { canonicalizeDataset } from './rdfc.js';
import { emitQuads } from './to-rdf.js';

export interface CanonicalDocument {
  readonly nquads: string;
  /** The quads that `nquads` lists, apart from their order and the labels of blank nodes. */
  readonly quads: readonly Quad[];
}

/** Any JSON-LD document to canonical N-Quads: expansion, conversion to RDF and RDFC-1.0, all metered. */
export async function canonicalizeDocument(
  document: Json,
  contexts: readonly DecodedContext[],
  meter: Meter,
  options: DocumentOptions = {},
): Promise<CanonicalDocument> {
  const expanded = await expandDocument(document, contexts, meter, options);
  const dataset = new Dataset(meter);
  emitQuads(expanded, dataset, options.lenient ?? false);
  // Escaping last is exact for a proposal: it has no blank node to hash, and its predicates order its lines.
  return { nquads: finishEscaping(await canonicalizeDataset(dataset)), quads: dataset.quads };
}
