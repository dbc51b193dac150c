import { join } from 'node:path';
import { emptyCheckpoint, uuid6 } from '@langchain/langgraph-checkpoint';
import { SqliteSaver } from '@langchain/langgraph-checkpoint-sqlite';
import { record } from './fixtures.js';

/** LangGraph's SQLite saver, made as durable as our log. */
export async function durableSaver(folder: string): Promise<SqliteSaver> {
  const saver = SqliteSaver.fromConnString(join(folder, 'checkpoints.db'));
  // The saver switches to WAL on first use, which would lower the setting again.
  await saver.getTuple({ configurable: { thread_id: 'none' } });
  saver.db.pragma('synchronous = FULL');
  return saver;
}

/** Changes one of the thread's records and saves its next checkpoint. It reads nothing first, and neither does `put`. */
export function saverCommitter(saver: SqliteSaver, thread: string, records: number): () => Promise<unknown> {
  const memory = Object.fromEntries(Array.from({ length: records }, (_, n) => [n, record()]));
  let config: Parameters<SqliteSaver['put']>[0] = { configurable: { thread_id: thread, checkpoint_ns: '' } };
  let step = 0;
  return async () => {
    memory[step++ % records] = record();
    const checkpoint = {
      ...emptyCheckpoint(),
      id: uuid6(step),
      channel_values: { memory },
      channel_versions: { memory: step },
    };
    config = await saver.put(config, checkpoint, { source: 'loop', step, parents: {} });
  };
}
