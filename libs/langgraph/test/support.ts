import { readFileSync } from 'node:fs';
import { MessagesAnnotation, START, StateGraph } from '@langchain/langgraph';
import {
  emptyCheckpoint,
  type BaseCheckpointSaver,
  type CheckpointTuple,
} from '@langchain/langgraph-checkpoint';
import { open } from '#host';
import type { Client } from '#sdk';
import { afterEachFile } from '../../../test/support/cleanup.js';
import { scratch } from '../../../test/support/scratch.js';

type Config = CheckpointTuple['config'];

const clients: Client[] = [];
afterEachFile(() => Promise.all(clients.splice(0).map((client) => client.close())));

/** A kernel of its own, as another process would have, on a new folder or the one given. */
export async function embedded(data = scratch()) {
  const ck = await open({ data });
  clients.push(ck);
  return { ck, data };
}

export async function collect<T>(items: AsyncIterable<T>) {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** The records of a conversation's turns, from a file in the form that `ck import` reads. */
export function readTurns(file: string): { path: string; value: { text: string } }[] {
  const lines = readFileSync(file, 'utf8').trimEnd().split('\n');
  return lines.map((line) => JSON.parse(line)).filter(({ path }) => path.startsWith('memory/turns/'));
}

let checkpoints = 0;

/** Saves a checkpoint in which every given channel is new. */
export function save(saver: BaseCheckpointSaver, parent: Config, values: Record<string, unknown>) {
  const step = ++checkpoints;
  const versions = Object.fromEntries(Object.keys(values).map((name) => [name, step]));
  const id = String(step).padStart(8, '0');
  const checkpoint = { ...emptyCheckpoint(), id, channel_values: values, channel_versions: versions };
  return saver.put(parent, checkpoint, { source: 'loop', step, parents: {} }, versions);
}

export const thread = (id: string): Config => ({ configurable: { thread_id: id } });

export const valuesAt = async (saver: BaseCheckpointSaver, config: Config) =>
  (await saver.get(config))?.channel_values;

/** Answers each message with its own text. `beforeReply` can hold a run in mid-step. */
export function chat(checkpointer: BaseCheckpointSaver, beforeReply?: () => Promise<void>) {
  const graph = new StateGraph(MessagesAnnotation)
    .addNode('reply', async ({ messages }) => {
      const { text } = messages.at(-1)!;
      await beforeReply?.();
      return { messages: [{ role: 'assistant', content: `re: ${text}` }] };
    })
    .addEdge(START, 'reply')
    .compile({ checkpointer });
  const say = async (content: string, config: Parameters<typeof graph.invoke>[1]) =>
    (await graph.invoke({ messages: [{ role: 'user', content }] }, config)).messages.map(({ text }) => text);
  return { graph, say };
}
