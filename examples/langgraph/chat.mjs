// A LangGraph chat whose threads and long-term memory pass the kernel's gate. It needs no model.
//
//   ck init && ck key new agent && ck subject allow demo agent
//   ck branch create demo/store --writer agent
//   ck policy set demo/store review-profile
//   node examples/langgraph/chat.mjs "I like green tea" "Call me Captain" "Which tea?"
import { MessagesAnnotation, START, StateGraph } from '@langchain/langgraph';
import { open } from 'continuity-kernel';
import { ContinuitySaver, ContinuityStore, NotSavedError } from 'continuity-kernel/langgraph';

/** Three fixed rules stand in for a model. */
async function replyTo(text, store) {
  if (text.endsWith('?')) {
    const [best] = await store.search([], { query: text, limit: 1 });
    return best ? `You said: ${best.value.text}` : 'I know nothing about that.';
  }
  if (text.startsWith('Call me ')) await store.put(['profile'], 'name', { text });
  else await store.put(['notes'], text, { text });
  return 'Noted.';
}

async function assistant({ messages }, { store }) {
  const content = await replyTo(messages.at(-1).content, store).catch((error) => {
    if (error instanceof NotSavedError && error.disposition === 'Quarantine') return 'That waits for review.';
    throw error;
  });
  return { messages: [{ role: 'assistant', content }] };
}

const ck = await open({ as: 'agent' });
const graph = new StateGraph(MessagesAnnotation)
  .addNode('assistant', assistant)
  .addEdge(START, 'assistant')
  .compile({
    checkpointer: new ContinuitySaver(ck, { subject: 'demo', strict: true }),
    store: new ContinuityStore(ck, { subject: 'demo' }),
  });

for (const content of process.argv.slice(2)) {
  const input = { messages: [{ role: 'user', content }] };
  const { messages } = await graph.invoke(input, { configurable: { thread_id: 'chat' } });
  console.log(`[${messages.length} messages] ${content} -> ${messages.at(-1).content}`);
}
await ck.close();
