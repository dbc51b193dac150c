// `continuity-kernel`. Everything here is a promise to users.
export * from '#sdk';
export type { Evaluator } from '#runtime';
export { open, type OpenOptions } from './embedded.js';
