import { isJsonObject, type Json, type JsonObject } from '#protocol';
import { CanonError } from '../errors.js';
import { describePath, quote, type JsonPath } from '../json/place.js';
import type { ExpansionCall, ExpansionEvent } from './library-types.js';

export function dropped(what: string): CanonError {
  return new CanonError('failure', `JSON-LD would drop ${what}, so no signature would cover it. Remove it.`);
}

function isEmpty(value: Json): boolean {
  return typeof value === 'object' && Object.keys(value ?? {}).length === 0;
}

/** Refuses whatever expansion would discard. The library reports only some of it. */
export class LossAudit {
  private readonly expanded = new Set<Json>();
  private readonly literals = new Set<Json>();
  private nullLiterals = 0;

  onEvent({ level, message, details }: ExpansionEvent): void {
    if (level !== 'warning') return;
    const name = details?.property ?? details?.term;
    if (typeof name === 'string') throw dropped(`the unmapped term ${quote(name)}`);
    throw dropped(`part of the document (${quote(message)})`);
  }

  beforeExpanding({ element, activeProperty }: ExpansionCall): void {
    if (element === null || (Array.isArray(element) && element.length === 0)) {
      throw dropped(
        `${JSON.stringify(element)} under ${activeProperty ? quote(activeProperty) : 'the top level'}`,
      );
    }
    if (typeof element === 'object') this.expanded.add(element);
  }

  afterExpanding({ element, activeProperty }: ExpansionCall, result: Json): void {
    if (activeProperty === '@reverse' && isEmpty(result)) throw dropped('an empty @reverse');
    // An object that expands to an array is a set object, and only its `@set` survives.
    if (!isJsonObject(element) || !Array.isArray(result)) return;
    const members = Object.entries(element).filter(([key]) => key !== '@context');
    if (members.length > 1 || members.some(([, value]) => isJsonObject(value) && !this.expanded.has(value))) {
      throw dropped('a member beside @set');
    }
  }

  onJsonLiteral(value: Json): void {
    if (value === null) this.nullLiterals += 1;
    else this.literals.add(value);
  }

  /** Under a keyword, nulls and empty containers vanish unseen. Each must be part of a JSON literal. */
  finish(value: Json, path: JsonPath = []): void {
    if (value === null) {
      // Nulls have no identity, so they are matched by number and the place is not known.
      this.nullLiterals -= 1;
      if (this.nullLiterals < 0) throw dropped('a null that is not a JSON literal');
    } else if (typeof value === 'object' && !this.literals.has(value)) {
      if (isEmpty(value) && !this.expanded.has(value))
        throw dropped(`the empty value at ${describePath(path)}`);
      this.finishMembers(value, path);
    }
  }

  private finishMembers(container: Json[] | JsonObject, path: JsonPath): void {
    for (const [key, member] of Object.entries(container)) {
      if (key !== '@context') this.finish(member, [...path, key]);
      else if (!this.expanded.has(container)) throw dropped(`the context at ${describePath(path)}`);
    }
  }
}
