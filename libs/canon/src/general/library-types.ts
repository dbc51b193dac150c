// The parts of `jsonld` and `rdf-canonize` that are used here. Neither ships types.
import type { Json } from '#protocol';

export interface Term {
  readonly termType: 'NamedNode' | 'BlankNode' | 'Literal' | 'DefaultGraph';
  readonly value: string;
  readonly datatype?: Term;
  readonly language?: string;
}

export interface Quad {
  readonly subject: Term;
  readonly predicate: Term;
  readonly object: Term;
  readonly graph: Term;
}

export interface ActiveContext {
  readonly mappings: ReadonlyMap<string, { '@id'?: string | null; '@type'?: string; '@context'?: Json }>;
  readonly '@base'?: string | null;
  readonly '@vocab'?: string | null;
}

/** One local context. The library asks its cache before processing it, and fills the cache afterwards. */
export interface ResolvedContext {
  readonly document: Json;
  getProcessed(): undefined;
  setProcessed(before: ActiveContext, after: { context: ActiveContext }): void;
}

export interface ContextResolver {
  resolve(request: { context: Json }): ResolvedContext[];
}

export interface ExpansionEvent {
  readonly level: string;
  readonly message: string;
  readonly details?: { property?: unknown; term?: unknown };
}

export interface ExpansionOptions {
  readonly base: string | null;
  readonly processingMode: string;
  readonly contextResolver: ContextResolver;
  readonly eventHandler: ((report: { event: ExpansionEvent }) => void)[];
}

export interface ExpansionCall<Options = ExpansionOptions> {
  readonly activeCtx: ActiveContext;
  readonly activeProperty?: string | null;
  readonly element: Json;
  readonly options: Options;
}

export interface ContextModule {
  getInitialContext(options: ExpansionOptions): ActiveContext;
  process(call: {
    activeCtx: ActiveContext;
    localCtx: Json;
    options: ExpansionOptions;
  }): Promise<ActiveContext>;
}

export interface Issuer {
  clone(): Issuer;
  getId(label: string): string;
  hasId(label: string): boolean;
  getOldIds(): string[];
}

export interface NDegreeResult {
  hash: string;
  issuer: Issuer;
}

export interface RdfcOptions {
  maxWorkFactor: number;
  createMessageDigest(): { update(text: string): void; digest(): string };
}

export interface Rdfc {
  canonicalIssuer: Issuer;
  main(dataset: readonly Quad[]): string;
  hashNDegreeQuads(label: string, issuer: Issuer): NDegreeResult;
  hashRelatedBlankNode(related: string, quad: Quad, issuer: Issuer, position: string): string;
}
