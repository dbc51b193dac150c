import { open } from '#host';
import { committer, concurrentCommitters, filledBranch, scratch, type Scenario } from '../fixtures.js';
import { figure, interleave, rate, type Figure } from '../measure.js';
import { durableSaver, saverCommitter } from '../peer-saver.js';

export const saver: Scenario = async (plan) => {
  const { rounds, roundMs } = plan;
  const ck = await open({ data: scratch() });
  const peer = await durableSaver(scratch());
  const figures: Figure[] = [];
  type Workers = (() => Promise<unknown>)[];
  async function compare(name: string, atLeast: number, ours: Workers, theirs: Workers): Promise<void> {
    const sides = await interleave(rounds, {
      SDK: () => rate(roundMs, ours),
      SqliteSaver: () => rate(roundMs, theirs),
    });
    figures.push(figure(name, '/s', { atLeast }, sides.SDK, sides.SqliteSaver));
  }
  const threads = Array.from({ length: plan.branches }, (_, n) => saverCommitter(peer, `thread ${n}`, 10));
  await compare('64 concurrent branches of 10 records', 1, await concurrentCommitters(ck, plan), threads);
  for (const [records, atLeast] of [
    [10, 0.5],
    [1000, 5],
  ] as const) {
    const ours = committer(await filledBranch(ck, `single/${records}`, records), records);
    await compare(
      `One writer, ${records.toLocaleString('en')} records`,
      atLeast,
      [ours],
      [saverCommitter(peer, `of ${records}`, records)],
    );
  }
  await ck.close();
  return figures;
};
