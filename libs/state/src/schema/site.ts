import { isJsonObject, type Json, type JsonObject } from '#protocol';
import type { Pattern } from '../pattern.js';
import type { Check, Subschema } from './evaluate.js';

/** What the compiler offers to one keyword of one subschema. */
export interface Site {
  readonly keyword: string;
  /** The enclosing subschema, for keywords that depend on their neighbours. */
  readonly schema: JsonObject;
  /** Refuses the keyword's argument. */
  expected(what: string): never;
  /** The subschema at these tokens below the enclosing one. */
  child(...tokens: (string | number)[]): Subschema;
  reference(target: string): Subschema;
  anchor(name: string): void;
  pattern(source: string): Pattern;
}

/** Checks a keyword's argument, and gives the keyword's check if it has one of its own. */
export type Keyword = (argument: Json, site: Site) => Check | undefined;

export function countOf(argument: Json, site: Site): number {
  const isCount = typeof argument === 'number' && Number.isInteger(argument) && argument >= 0;
  return isCount ? argument : site.expected('a whole number, 0 or more');
}

export function textOf(argument: Json, site: Site): string {
  return typeof argument === 'string' ? argument : site.expected('a string');
}

export function namesOf(argument: Json, site: Site): string[] {
  const isNames = Array.isArray(argument) && argument.every((name) => typeof name === 'string');
  return isNames && new Set(argument).size === argument.length
    ? argument
    : site.expected('an array of different strings');
}

export function membersOf(argument: Json, site: Site): [string, Json][] {
  return isJsonObject(argument) ? Object.entries(argument) : site.expected('an object');
}
