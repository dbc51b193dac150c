import type { JsonObject } from '#protocol';
import { CanonError } from '../errors.js';
import { quote } from '../json/place.js';
import type { ActiveContext } from './library-types.js';

/**
 * No counter of the profile sees term definitions, yet the library copies the whole active context for each
 * local one, and a long prefix is copied into every IRI made from it. These fixed bounds cover that work.
 */
export const CONTEXT_LIMITS = {
  contexts: 128,
  entries: 1024,
  characters: 32_768,
  iriCharacters: 256,
} as const;

function tooLarge(what: string): CanonError {
  return new CanonError('limit', `The document's contexts have more than ${what}.`);
}

/** Refuses the local contexts that would cost too much, or that the library would get wrong. */
export class ContextGuard {
  private contexts = 0;
  private entries = 0;
  private characters = 0;

  /** Before a local context is processed. One that is applied again counts again. */
  admit(context: JsonObject | null): void {
    const keys = Object.keys(context ?? {});
    this.contexts += 1;
    this.entries += keys.length;
    this.characters += JSON.stringify(context).length;
    for (const measure of ['contexts', 'entries', 'characters'] as const) {
      if (this[measure] > CONTEXT_LIMITS[measure]) throw tooLarge(`${CONTEXT_LIMITS[measure]} ${measure}`);
    }
    // The library's copies lose this key, so it would mean one thing here and another in a nested node.
    if (keys.includes('__proto__')) throw new CanonError('failure', 'A context may not define "__proto__".');
  }

  /** After it has been processed. */
  inspect(active: ActiveContext): void {
    const iris = [active['@base'], active['@vocab']];
    for (const [term, definition] of active.mappings) {
      iris.push(definition['@id'], definition['@type']);
      if (definition['@id'] === '@nest' && '@context' in definition) {
        // The library would ignore that context, and give other quads than the specification does.
        throw new CanonError(
          'failure',
          `A scoped context on ${quote(term)}, an alias of @nest, is not supported.`,
        );
      }
    }
    if (iris.some((iri) => (iri?.length ?? 0) > CONTEXT_LIMITS.iriCharacters)) {
      throw tooLarge(`${CONTEXT_LIMITS.iriCharacters} characters in one IRI`);
    }
  }
}
