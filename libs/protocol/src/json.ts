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

/**
 * RFC 8785 (JCS) text of data that is already known to be JSON. Members that are `undefined` are left out,
 * so optional fields need no special care.
 */
export function canonicalJson(value: unknown): JsonText {
  if (typeof value !== 'object' || value === null) {
    const text = JSON.stringify(value) as string | undefined;
    if (text === undefined || (text === 'null' && value !== null)) {
      throw new TypeError(`A ${typeof value} of this kind has no JSON form.`);
    }
    return text;
  }
  let text = '';
  if (Array.isArray(value)) {
    for (const item of value) text += text === '' ? canonicalJson(item) : `,${canonicalJson(item)}`;
    return `[${text}]`;
  }
  for (const key of Object.keys(value).sort()) {
    const member = (value as Record<string, unknown>)[key];
    if (member !== undefined)
      text += `${text === '' ? '' : ','}${JSON.stringify(key)}:${canonicalJson(member)}`;
  }
  return `{${text}}`;
}

/** Reads text that `canonicalJson` wrote. Text from outside goes through the strict decoder instead. */
export function parseCanonical(text: JsonText): Json {
  return JSON.parse(text) as Json;
}

/** How many arrays and objects enclose the deepest member; a scalar has depth 0. */
export function jsonDepth(value: Json): number {
  if (typeof value !== 'object' || value === null) return 0;
  let deepest = 0;
  for (const member of Object.values(value)) deepest = Math.max(deepest, jsonDepth(member));
  return deepest + 1;
}
