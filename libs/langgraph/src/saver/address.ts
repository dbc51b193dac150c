import { getCheckpointId, type CheckpointTuple } from '@langchain/langgraph-checkpoint';
import { KernelError } from '#sdk';

export type Config = CheckpointTuple['config'];

/** What a config names. Each part may be absent. */
export interface Address {
  readonly threadId?: string;
  readonly namespace?: string;
  readonly checkpointId?: string;
}

function textOf(value: unknown, field: string): string | undefined {
  if (value === undefined || value === null) return undefined;
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  throw new KernelError('InvalidInput', `"configurable.${field}" must be a string or a number.`);
}

export function addressOf(config: Config): Address {
  return {
    threadId: textOf(config.configurable?.thread_id, 'thread_id'),
    namespace: textOf(config.configurable?.checkpoint_ns, 'checkpoint_ns'),
    checkpointId: textOf(getCheckpointId(config), 'checkpoint_id') || undefined,
  };
}

export function required(value: string | undefined, field: string): string {
  if (value) return value;
  throw new KernelError(
    'InvalidInput',
    `The config has no "${field}". Pass one, as in { configurable: { ${field}: '…' } }.`,
  );
}

export function configOf(threadId: string, namespace: string, checkpointId: string): Config {
  return { configurable: { thread_id: threadId, checkpoint_ns: namespace, checkpoint_id: checkpointId } };
}
