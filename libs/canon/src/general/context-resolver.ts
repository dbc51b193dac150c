import { isJsonObject, type Json, type JsonObject } from '#protocol';
import { pinnedContext, type DecodedContext } from '../decode-stage.js';
import { CanonError } from '../errors.js';
import { quote } from '../json/place.js';
import type { Meter } from '../meter.js';
import { checkIriLength, type ContextGuard } from './guards.js';
import type { JsonLdLibrary } from './jsonld-library.js';
import type { ContextResolver, ResolvedContext } from './library-types.js';

interface LocalContext {
  document: JsonObject | null;
  depth: number;
}

/** The library unwraps such a context, where the specification forbids it. */
export function refuseWrappedContext(context: Json | undefined): void {
  if (isJsonObject(context) && Object.hasOwn(context, '@context')) {
    throw new CanonError('failure', 'A context may not define "@context".', 'keyword redefinition');
  }
}

/**
 * Takes the place of the library's resolver, which it calls on entering Context Processing. This one serves
 * only pinned contexts and caches nothing, so every logical attempt is seen and counted.
 */
export class PinnedContextResolver implements ContextResolver {
  /** Kept because the library replaces any error inside a scoped context with one of its own. */
  limit: CanonError | undefined;
  private depth = 0;

  constructor(
    private readonly supplied: readonly DecodedContext[],
    private readonly meter: Meter,
    private readonly guard: ContextGuard,
    private readonly resolveIri: JsonLdLibrary['resolveIri'],
  ) {}

  resolve({ context }: { context: Json }): ResolvedContext[] {
    const outerDepth = this.depth;
    const locals = this.keepingLimit(() => this.flatten(context, outerDepth + 1));
    // The library needs at least one, and a pinned context may be an empty list.
    if (locals.length === 0) locals.push({ document: {}, depth: outerDepth + 1 });
    return locals.map(({ document, depth }) => ({
      document,
      // These two calls bracket the processing of one local context, and so of the scoped ones in it.
      getProcessed: () => {
        this.depth = depth;
        return undefined;
      },
      setProcessed: (_before, after) => {
        this.depth = outerDepth;
        this.keepingLimit(() => this.guard.inspect(after.context));
      },
    }));
  }

  private keepingLimit<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      if (error instanceof CanonError && error.kind === 'limit') this.limit = error;
      throw error;
    }
  }

  private flatten(context: Json, depth: number): LocalContext[] {
    this.meter.enter('contextDepth', depth);
    return (Array.isArray(context) ? context : [context]).flatMap((entry) => {
      if (typeof entry === 'string') return this.flatten(this.load(entry), depth + 1);
      if (entry !== null && !isJsonObject(entry)) {
        throw new CanonError('failure', 'A context is an object, a URL or null.', 'invalid local context');
      }
      const document = entry && this.withImport(entry);
      this.guard.admit(document);
      refuseWrappedContext(document);
      for (const definition of Object.values(document ?? {})) {
        if (isJsonObject(definition)) refuseWrappedContext(definition['@context']);
      }
      return { document, depth };
    });
  }

  /** Merged here because the library would write into the document. */
  private withImport(context: JsonObject): JsonObject {
    const { '@import': url, ...own } = context;
    if (url === undefined) return context;
    if (typeof url !== 'string')
      throw new CanonError('failure', '@import takes a URL.', 'invalid @import value');
    const imported = this.load(url);
    if (!isJsonObject(imported)) {
      throw new CanonError('failure', '@import must name a single context.', 'invalid remote context');
    }
    if (Object.hasOwn(imported, '@import')) {
      throw new CanonError('failure', 'An imported context may not import.', 'invalid context entry');
    }
    return { ...imported, ...own };
  }

  private load(reference: string): Json {
    checkIriLength(reference);
    const url = this.resolveIri(this.meter.profile.base, reference);
    this.meter.charge('contextUrls');
    const pinned = pinnedContext(url, this.supplied, this.meter.profile);
    if (pinned === undefined) {
      const message = `The context ${quote(url)} is not supplied with a digest that the profile pins. Contexts are never fetched.`;
      throw new CanonError('failure', message, 'loading remote context failed');
    }
    const context = isJsonObject(pinned.document) ? pinned.document['@context'] : undefined;
    if (context === undefined) {
      throw new CanonError(
        'failure',
        `The context ${quote(url)} has no "@context".`,
        'invalid remote context',
      );
    }
    return this.rebase(context, url);
  }

  /** A copy in which references to other contexts are absolute, since they are relative to this one's URL. */
  private rebase(context: Json, url: string): Json {
    if (typeof context === 'string') return this.resolveIri(url, context);
    if (Array.isArray(context)) return context.map((entry) => this.rebase(entry, url));
    if (!isJsonObject(context)) return context;
    const entries = Object.entries(context).map(([key, value]): [string, Json] => {
      if (key === '@import') return [key, this.rebase(value, url)];
      if (!isJsonObject(value) || value['@context'] === undefined) return [key, value];
      return [key, { ...value, '@context': this.rebase(value['@context'], url) }];
    });
    return Object.fromEntries(entries);
  }
}
