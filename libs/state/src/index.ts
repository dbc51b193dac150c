export { isDeeperThan } from './bounds.js';
export { checkConformance } from './conformance.js';
export { diffStates } from './diff.js';
export { DerivationError } from './errors.js';
export { mergeImports } from './merge.js';
export { migrate } from './migrate.js';
export { runOperations } from './operations.js';
export { PatternSet, type Pattern } from './pattern.js';
export { comparePaths } from './path-index.js';
export { proveRecord, verifyRecordProof } from './proof.js';
export { restore } from './restore.js';
export { exportState, importState } from './snapshot.js';
export {
  applyChanges,
  EMPTY_STATE,
  getRecord,
  getRecordDigest,
  listComponents,
  listRecords,
  schemaOf,
  stateRoot,
  type State,
} from './state.js';
