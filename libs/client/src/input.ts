import type { Json } from '#protocol';

/**
 * A wire type as a caller may hold it: written `as const`, or with an interface where any JSON will do.
 * The SDK checks and copies what it is given, and never changes it.
 */
export type Input<T> = Json extends T ? unknown : Members<T>;

type Members<T> = { readonly [K in keyof T]: Input<T[K]> };
