// Fixed bounds on work that no counter of the profile sees. Outcomes depend on them, as on the profile.
import type { JsonObject } from '#protocol';
import { CanonError } from '../errors.js';
import { quote } from '../json/place.js';
import type { ActiveContext } from './library-types.js';

/** The library copies the whole active context for each local one. */
const CONTEXT_LIMITS = { contexts: 128, entries: 1024, characters: 32_768 } as const;
/** An IRI is written once, but copied into every name made from it and every quad that uses it. */
const IRI_CHARACTERS = 256;

export function checkIriLength(iri: string | null | undefined): void {
  if (iri && iri.length > IRI_CHARACTERS) {
    throw new CanonError('limit', `The IRI ${quote(iri)} is longer than ${IRI_CHARACTERS} characters.`);
  }
}

/** Refuses the local contexts that would cost too much, or that the library would get wrong. */
export class ContextGuard {
  private contexts = 0;
  private entries = 0;
  private characters = 0;

  constructor(private readonly allowsBase: boolean) {}

  /** Before a local context is processed. One that is applied again counts again. */
  admit(context: JsonObject | null): void {
    const keys = Object.keys(context ?? {});
    this.contexts += 1;
    this.entries += keys.length;
    this.characters += JSON.stringify(context).length;
    for (const measure of ['contexts', 'entries', 'characters'] as const) {
      const bound = CONTEXT_LIMITS[measure];
      if (this[measure] > bound) {
        throw new CanonError('limit', `The document's @context values have more than ${bound} ${measure}.`);
      }
    }
    // The library's copies lose this key, so it would mean one thing here and another in a nested node.
    if (keys.includes('__proto__')) throw new CanonError('failure', 'A context may not define "__proto__".');
    if (!this.allowsBase && typeof context?.['@base'] === 'string') {
      throw new CanonError('failure', 'A context may not set @base. Write identifiers as absolute IRIs.');
    }
  }

  /** After it has been processed. */
  inspect(active: ActiveContext): void {
    checkIriLength(active['@base']);
    checkIriLength(active['@vocab']);
    for (const [term, definition] of active.mappings) {
      checkIriLength(definition['@id']);
      checkIriLength(definition['@type']);
      if (definition['@id'] === '@nest' && '@context' in definition) {
        // The library would ignore that context, and give other quads than the specification does.
        throw new CanonError(
          'failure',
          `A scoped context on ${quote(term)}, an alias of @nest, is not supported.`,
        );
      }
    }
  }
}
