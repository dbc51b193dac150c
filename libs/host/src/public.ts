// `continuity-kernel`. Everything here is a promise to users.
export * from '#sdk';
export type { EffectHandler, HandledEffect } from '#projections';
export type { Evaluator } from '#runtime';
export type { EmbeddedClient } from './embedded-client.js';
export { open, type OpenOptions } from './embedded.js';
