import { memberOrder } from './member-order.js';

export type Json = null | boolean | number | string | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json;
}

/** A value in its RFC 8785 form. Records are kept like this: compact, immutable and comparable by `===`. */
export type JsonText = string;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Assigns an own member. Plain assignment of `__proto__` would change the prototype instead. */
export function setMember<T>(target: Record<string, T>, key: string, value: T): void {
  if (key !== '__proto__') target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

// eslint-disable-next-line no-control-regex
const NEEDS_ESCAPES = /["\\\0-\x1f\ud800-\udfff]/;

/**
 * RFC 8785 (JCS) text of data that is already known to be JSON. Members that are `undefined` are left out,
 * so optional fields need no special care.
 */
export function canonicalJson(value: unknown): JsonText {
  if (typeof value === 'string') return NEEDS_ESCAPES.test(value) ? JSON.stringify(value) : `"${value}"`;
  if (Array.isArray(value)) {
    let text = '';
    for (const item of value) text += text === '' ? canonicalJson(item) : `,${canonicalJson(item)}`;
    return `[${text}]`;
  }
  if (typeof value === 'object') return value === null ? 'null' : canonicalMembers(value);
  if (typeof value === 'boolean' || (typeof value === 'number' && Number.isFinite(value))) return `${value}`;
  throw new TypeError(`A ${typeof value} of this kind has no JSON form.`);
}

/** The JCS text of an object, as if it lacked the member `without`. */
export function canonicalMembers(object: object, without?: string): JsonText {
  const { sorted, first, later } = memberOrder(Object.keys(object));
  let text = '';
  for (let index = 0; index < sorted.length; index++) {
    const key = sorted[index] as string;
    const member = (object as Record<string, unknown>)[key];
    if (member !== undefined && key !== without)
      text += (text === '' ? first : later)[index] + canonicalJson(member);
  }
  return text === '' ? '{}' : `${text}}`;
}

/** Reads text that `canonicalJson` wrote. Text from outside goes through the strict decoder instead. */
export function parseCanonical(text: JsonText): Json {
  return JSON.parse(text) as Json;
}
