export { onlyMends } from './activation/authority-checks.js';
export { activate, ACTIVATION } from './activation/activate.js';
export type { Activation } from './activation/context.js';
export { admit, requireExactRetry, retiredIdentifier } from './admission.js';
export { accessOf, type Access } from './authority/standing.js';
export { emptyBranch, type Accepted, type Allocation, type Branch, type Stream } from './branch.js';
export { conclude, type Decision } from './conclude.js';
export { INTERPRETER_VERSION, readClock, requireOwnKeys, type KernelEnv } from './env.js';
export {
  decodeEvent,
  encodeEvent,
  EVENT_FORMAT,
  joinEvent,
  readSkeleton,
  splitEvent,
  type EncodedEvent,
  type Skeleton,
} from './events/codec.js';
export { branchStream, isBranchStream, isSubjectStream, subjectStream } from './events/streams.js';
export * from './events/types.js';
export { evolve, requireSoundFold } from './evolve.js';
export { decideLifecycle } from './lifecycle.js';
export { decideCommand, noAccess } from './maintenance/commands.js';
export { admitCommand, readCommand, recordFact, type SignedCommand } from './maintenance/record.js';
export { closeOldScopes, finalPrefix, RETENTION, trimScope } from './maintenance/retention.js';
export {
  decideSubjectCommand,
  emptySubject,
  evolveSubject,
  openCreation,
  registerBranch,
  type Subject,
} from './maintenance/subject.js';
export { evaluatePolicy, policyProblem } from './policy/index.js';
export { sourcesOf, type Inputs, type SourceContent } from './preparation/candidate.js';
export type { Evidence } from './preparation/evidence.js';
export { prepare, PREPARATION, screen } from './preparation/prepare.js';
export { validateTransition } from './preparation/static-rules.js';
export { isStopped, type Package, type Preparation, type Screened } from './preparation/work.js';
export { preview } from './preview.js';
export { Refusal } from './refusal.js';
export { exportBranch, importBranch } from './snapshot.js';
