import { AIMessage, HumanMessage } from '@langchain/core/messages';
import { MessagesAnnotation, START, StateGraph, type BaseCheckpointSaver } from '@langchain/langgraph';
import { open } from '#host';
import { ContinuitySaver } from '#langgraph';
import { bytesIn, record, scratch, type Scenario } from '../fixtures.js';
import { elapsed, figure, interleave, summarize } from '../measure.js';
import { durableSaver } from '../peer-saver.js';

const MIB = 1024 * 1024;

/** Each turn adds a question and an answer of 300 bytes. No model runs. */
function converse(checkpointer: BaseCheckpointSaver, turns: number): Promise<number> {
  const graph = new StateGraph(MessagesAnnotation)
    .addNode('answer', () => ({ messages: [new AIMessage(record().text)] }))
    .addEdge(START, 'answer')
    .compile({ checkpointer });
  return elapsed(async () => {
    for (let turn = 0; turn < turns; turn++) {
      await graph.invoke(
        { messages: [new HumanMessage(record().text)] },
        { configurable: { thread_id: 'chat' } },
      );
    }
  });
}

export const chat: Scenario = async (plan) => {
  const turns = plan.size(200);
  const disk = { ours: [] as number[], theirs: [] as number[] };
  const sides = await interleave(Math.min(plan.rounds, 3), {
    async ContinuitySaver() {
      const data = scratch();
      const ck = await open({ data });
      const ms = await converse(new ContinuitySaver(ck, { subject: 'bench' }), turns);
      await ck.close();
      disk.ours.push(bytesIn(data) / MIB);
      return ms;
    },
    async SqliteSaver() {
      const folder = scratch();
      const peer = await durableSaver(folder);
      const ms = await converse(peer, turns);
      peer.db.close();
      disk.theirs.push(bytesIn(folder) / MIB);
      return ms;
    },
  });
  return [
    figure('A 200-turn chat graph, time', 'ms', { atMost: 2 }, sides.ContinuitySaver, sides.SqliteSaver),
    figure(
      'A 200-turn chat graph, disk',
      'MiB',
      { atMost: 0.25 },
      summarize('ContinuitySaver', disk.ours),
      summarize('SqliteSaver', disk.theirs),
    ),
  ];
};
