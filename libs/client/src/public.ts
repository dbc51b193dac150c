// `continuity-kernel/client`. Everything here is a promise to users.
export { explainReason, KernelError } from '#protocol';
export type {
  Attempt,
  BranchInfo,
  CloudEvent,
  Difference,
  Disposition,
  ErrorCode,
  EvaluationRequest,
  FeedItem,
  Head,
  Json,
  LifecycleOutcome,
  LogEntry,
  NameInput,
  OutboxEntry,
  Outcome,
  Policy,
  ProjectionName,
  Reason,
  Receipt,
  ReplayProgress,
  ReplayResult,
  Requirement,
  Stage,
  Status,
  StoredRecord,
  Trust,
} from '#protocol';
export type { Branch, ProposalOptions } from './branch.js';
export type { ChangeInput, OperationInput } from './change.js';
export type { WriteOptions } from './channel.js';
export type { Client, CreateBranchOptions } from './client.js';
export { connect, type ConnectOptions } from './connect.js';
export type { Draft } from './draft.js';
export type { Listing } from './pages.js';
export { UnknownOutcomeError } from './session.js';
export type { MigratorInput } from './transitions.js';
export { witnessSigner } from './witness.js';
