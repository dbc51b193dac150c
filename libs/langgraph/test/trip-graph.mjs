// One stage of a graph's life, in a process of its own: trip-graph.mjs ours|sqlite FOLDER start|resume|fork
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Annotation, Command, interrupt, Send, START, StateGraph } from '@langchain/langgraph';

const [kind, folder, stage] = process.argv.slice(2);
const config = { configurable: { thread_id: 'trip' } };

async function saver() {
  if (kind === 'sqlite') {
    const { SqliteSaver } = await import('@langchain/langgraph-checkpoint-sqlite');
    return SqliteSaver.fromConnString(join(folder, 'checkpoints.db'));
  }
  const [{ open }, { ContinuitySaver }] = await Promise.all([
    import('continuity-kernel'),
    import('continuity-kernel/langgraph'),
  ]);
  return new ContinuitySaver(await open({ data: join(folder, 'ck') }), { subject: 'ada', strict: true });
}

const steps = Annotation({ reducer: (all, more) => [...all, ...more].sort(), default: () => [] });
const State = Annotation.Root({ city: Annotation(), answer: Annotation(), steps });
const node = (name, work) => async (state) => {
  const update = await work?.(state);
  appendFileSync(join(folder, 'ran'), `${name}\n`);
  return { steps: [`${name} ${state.city}`], ...update };
};

/** Dies with no warning once the parallel node's result is saved, and its own is not. */
async function dieMidStep() {
  while (!(await graph.getState(config)).tasks.some(({ name, result }) => name === 'flights' && result))
    await sleep(5);
  process.kill(process.pid, 'SIGKILL');
}

const booking = new StateGraph(State)
  .addNode('quote', node('quote'))
  .addNode(
    'confirm',
    node('confirm', ({ city }) => ({ answer: interrupt(`Book ${city}?`) })),
  )
  .addEdge(START, 'quote')
  .addEdge('quote', 'confirm')
  .compile();

const graph = new StateGraph(State)
  .addNode('plan', node('plan'))
  .addNode('flights', node('flights'))
  .addNode(
    'hotels',
    node('hotels', () => (stage === 'start' ? dieMidStep() : undefined)),
  )
  .addNode('booking', booking)
  .addNode('notify', node('notify'))
  .addEdge(START, 'plan')
  .addEdge('plan', 'flights')
  .addEdge('plan', 'hotels')
  .addEdge(['flights', 'hotels'], 'booking')
  .addConditionalEdges('booking', ({ city }) =>
    ['mail', 'text'].map((by) => new Send('notify', { city: city + by })),
  )
  .compile({ checkpointer: await saver() });

async function history() {
  const all = [];
  for await (const snapshot of graph.getStateHistory(config)) all.push(snapshot);
  return all;
}

const results = [];
async function run(input, from = config) {
  const { __interrupt__: interrupts, ...values } = await graph.invoke(input, from);
  results.push({ values, asked: interrupts?.map(({ value }) => value) });
}

if (stage === 'start') await run({ city: 'Lisbon' });
if (stage === 'resume') await run(null);
if (stage === 'fork') {
  await run(new Command({ resume: 'yes' }));
  const earlier = (await history()).find(({ next }) => next.includes('flights'));
  await run(null, await graph.updateState(earlier.config, { city: 'Porto' }, 'plan'));
  await run(new Command({ resume: 'no' }));
  await run(null, earlier.config);
}
const all = await history();
const place = (of) =>
  all.findIndex((each) => each.config.configurable.checkpoint_id === of?.configurable.checkpoint_id);
const tree = all.map(({ values, next, metadata: { source, step }, parentConfig }) => {
  return { values, next, source, step, parent: place(parentConfig) };
});
process.stdout.write(`${JSON.stringify({ results, tree })}\n`, () => process.exit(0));
