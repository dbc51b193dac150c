import { clientOn, Host } from '#host';
import {
  committer,
  concurrentCommitters,
  filledBranch,
  initialised,
  scratch,
  type Scenario,
} from '../fixtures.js';
import { elapsed, figure, interleave, rate, type Round } from '../measure.js';

async function timesEach(count: number, commit: () => Promise<unknown>): Promise<Round> {
  const latencies: number[] = [];
  for (let n = 0; n < count; n++) latencies.push(await elapsed(commit));
  return { value: latencies.reduce((sum, ms) => sum + ms) / count, latencies };
}

export const wide: Scenario = async (plan) => {
  const host = await Host.open({ data: initialised() });
  const ck = clientOn(host);
  const [many, few] = [plan.size(100_000), 100];
  const large = committer(await filledBranch(ck, 'bench/large', many), many);
  const small = committer(await filledBranch(ck, 'bench/small', few), few);
  const count = plan.size(1000);
  const sides = await interleave(plan.rounds, {
    '100,000': () => timesEach(count, large),
    '100': () => timesEach(count, small),
  });
  await host.close();
  return [figure('Commit time by records', 'ms', { atMost: 1.5 }, sides['100,000'], sides['100'])];
};

export const long: Scenario = async (plan) => {
  const data = initialised();
  const host = await Host.open({ data });
  const ck = clientOn(host);
  const count = plan.size(200);
  const aged = async (name: string, commits: number): Promise<() => Promise<unknown>> => {
    const commit = committer(await filledBranch(ck, name, 100), 100);
    for (let n = 0; n < commits; n++) await commit();
    return commit;
  };
  const [old, young] = [
    await aged('bench/old', plan.size(100_000)),
    await aged('bench/young', plan.size(1000)),
  ];
  const commits = await interleave(plan.rounds, {
    '100,000': () => timesEach(count, old),
    '1,000': () => timesEach(count, young),
  });
  await host.close();

  const opening = (snapshots?: string): Promise<number> =>
    elapsed(async () => {
      const reopened = await Host.open({ data, snapshots });
      await reopened.runtime.branch('bench/old');
      await reopened.close();
    });
  const opens = await interleave(1, { snapshot: () => opening(), 'whole fold': () => opening(scratch()) });
  return [
    figure('Commit time by earlier commits', 'ms', { atMost: 1.5 }, commits['100,000'], commits['1,000']),
    figure('Opening a branch of 100,000 commits', 'ms', { atMost: 0.2 }, opens.snapshot, opens['whole fold']),
  ];
};

export const rebuild: Scenario = async (plan) => {
  const host = await Host.open({ data: initialised() });
  const workers = await concurrentCommitters(clientOn(host), plan);
  await rate(3 * plan.roundMs, workers);
  const sides = await interleave(plan.rounds, {
    commits: () => rate(plan.roundMs, workers),
    async rebuild() {
      const models = await host.currentReadModels();
      let events = 0;
      const ms = await elapsed(async () => ({ events } = await models.replay([])));
      return (1000 * events) / ms;
    },
  });
  await host.close();
  return [figure('Rebuilding all projections', '/s', { atLeast: 5 }, sides.rebuild, sides.commits)];
};
