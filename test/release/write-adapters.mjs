import { ContinuitySaver, ContinuityStore } from 'continuity-kernel/langgraph';
import { callTool } from './answers.mjs';

/** Unlike one repeated letter, it is cut into several blobs. */
const counting = (lines) => Array.from({ length: lines }, (_, line) => `line ${line}\n`).join('');

async function writeThread(saver, thread_id, channel_values) {
  const versions = Object.fromEntries(Object.keys(channel_values).map((name) => [name, 1]));
  const ts = new Date().toISOString();
  const saved = await saver.put(
    { configurable: { thread_id } },
    { v: 4, id: '1', ts, channel_values, channel_versions: versions, versions_seen: {} },
    { source: 'input', step: 0, parents: {} },
    versions,
  );
  await saver.putWrites(saved, [['messages', 'pending']], 'task');
}

/** The fixture's LangGraph threads and items, and its MCP graph, in each form that they are stored in. */
export async function writeAdapters(ck) {
  const saver = new ContinuitySaver(ck, { subject: 'graph' });
  await writeThread(saver, 't', { messages: ['deleted'] });
  await saver.deleteThread('t');
  await writeThread(saver, 't', { messages: ['hello'], text: counting(1000), bytes: Uint8Array.of(0, 255) });
  // A name that is hashed, and so many channels that the checkpoint's own record becomes a blob.
  const many = Array.from({ length: 600 }, (_, at) => [`channel ${at}`, 'x'.repeat(100)]);
  await writeThread(saver, 'long'.repeat(50), Object.fromEntries(many));

  const store = new ContinuityStore(ck, { subject: 'graph' });
  await store.put(['people'], 'deleted', {});
  await store.put(['people'], 'ada', { city: 'Lisbon' });
  await store.put(['people'], 'in parts', { text: 'x'.repeat(500_000) });
  await store.delete(['people'], 'deleted');

  await ck.createBranch('mcp/main');
  const entities = ['Ada', '~a/b'].map((name) => ({
    name,
    entityType: 'person',
    observations: ['likes tea'],
  }));
  await callTool(ck, 'create_entities', { entities });
  await callTool(ck, 'create_relations', { relations: [{ from: 'Ada', to: '~a/b', relationType: 'knows' }] });
}
