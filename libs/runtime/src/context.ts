import type { KernelEnv, Stream, Subject } from '#kernel';
import type { EventLog } from '#log';
import type { BranchCache } from './branch-cache.js';
import type { InputSources } from './inputs.js';
import type { StreamWriter } from './stream-writer.js';

/** What the runtime's three kinds of request share. */
export interface RuntimeContext {
  readonly log: EventLog;
  readonly branches: BranchCache;
  subject(name: string): StreamWriter<Subject>;
  env(): KernelEnv;
  /** For deciding on this stream. Its clock throws an outage if the time or our keys are unfit. */
  envFor(stream: Stream): KernelEnv;
  inputSources(): InputSources;
  /** Draws on a principal's quota. */
  charge(principal: string, bytes: number): void;
  /** Takes room for a request that waits outside the writer, and gives the way to hand it back. */
  park(principal: string, bytes: number): () => void;
}
