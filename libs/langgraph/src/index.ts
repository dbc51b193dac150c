// `continuity-kernel/langgraph`. Everything here is a promise to users.
export { ConcurrentRunError, NotSavedError } from './errors.js';
export { ContinuitySaver, type SaverOptions } from './saver/saver.js';
export { ContinuityStore, type StoreOptions } from './store/store.js';
