// `#proofs`: the part of the verifier that a client loads, without the kernel.
export {
  checkpointProblem,
  originOf,
  parseCheckpoint,
  signCheckpoint,
  type Checkpoint,
} from './checkpoint.js';
export {
  consistencySpans,
  continuationSpans,
  inclusionSpans,
  isConsistent,
  isIncluded,
  leafHash,
  LeafRun,
  middleOf,
  nodeHash,
  rootOf,
  TreeBuilder,
  type Hash,
  type Span,
  type TreeHead,
} from './merkle.js';
