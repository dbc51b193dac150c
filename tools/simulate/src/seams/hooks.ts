import type { ResolveHook } from 'node:module';

// A module loader hook, so that the product needs no switch for the simulator.

/** The end of a module's URL, and the file here that takes its place in the libraries. */
const REPLACED: readonly [ending: string, seam: string][] = [
  ['/libs/protocol/src/crypto/ed25519-native.js', './signatures.js'],
  ['/libs/protocol/src/random.js', './ambient.js'],
  ['node:timers/promises', './ambient.js'],
  ['/libs/kafka/src/connection.js', './connections.js'],
  ['/libs/projections/src/store/open.js', './connections.js'],
];
const LIBRARIES = new URL('../../../../libs/', import.meta.url).href;

export const resolve: ResolveHook = async (specifier, context, next) => {
  const found = await next(specifier, context);
  const [, seam] = REPLACED.find(([ending]) => found.url.endsWith(ending)) ?? [];
  if (seam === undefined || !context.parentURL?.startsWith(LIBRARIES)) return found;
  return { url: new URL(seam, import.meta.url).href, format: 'module' };
};
