import type { Json } from '#protocol';
import { asInvalidInput } from './fault.js';
import { JsonScanner } from './scanner.js';
import { readUtf8 } from './utf8.js';

export const DEFAULT_MAX_DEPTH = 128;

/** Strict UTF-8 JSON. Whatever `JSON.parse` would alter or lose is an `InvalidInput` that names the place. */
export function decodeJson(input: Uint8Array | string, { maxDepth = DEFAULT_MAX_DEPTH } = {}): Json {
  try {
    const text = typeof input === 'string' ? input : readUtf8(input);
    return new JsonScanner(text, maxDepth, Infinity).parse();
  } catch (error) {
    throw asInvalidInput(error);
  }
}
