import { isJsonObject, type Json } from '#protocol';

/** The tokens of an RFC 6901 pointer, or `undefined` if it is not one. */
export function parsePointer(pointer: string): string[] | undefined {
  if (pointer === '') return [];
  if (!pointer.startsWith('/') || /~(?![01])/.test(pointer)) return undefined;
  return pointer
    .slice(1)
    .split('/')
    .map((token) => token.replaceAll('~1', '/').replaceAll('~0', '~'));
}

export function pointerStep(token: string | number): string {
  return `/${String(token).replaceAll('~', '~0').replaceAll('/', '~1')}`;
}

export function arrayIndex(token: string): number | undefined {
  return /^(0|[1-9]\d{0,9})$/.test(token) ? Number(token) : undefined;
}

/** Own members only: `constructor` and an array's `length` are not data. */
export function childOf(parent: Json | undefined, token: string): Json | undefined {
  if (isJsonObject(parent)) return Object.hasOwn(parent, token) ? parent[token] : undefined;
  const index = arrayIndex(token);
  return Array.isArray(parent) && index !== undefined ? parent[index] : undefined;
}

export function valueAt(document: Json, tokens: readonly string[]): Json | undefined {
  return tokens.reduce<Json | undefined>(childOf, document);
}

export function startsWithTokens(tokens: readonly string[], prefix: readonly string[]): boolean {
  return prefix.every((token, index) => token === tokens[index]);
}
