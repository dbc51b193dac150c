import { execFileSync } from 'node:child_process';
import { connect } from '#client';
import { open } from '#host';
import { CK, committer, filledBranch, initialised, scratch, serve, type Scenario } from '../fixtures.js';
import { elapsed, figure, interleave, rate, summarize } from '../measure.js';

const SAMPLES = 24;

/** A server with all its roles, while writes go round 10,000 branches of 10 records. */
export const memory: Scenario = async (plan) => {
  const data = initialised();
  const server = await serve(data, {});
  const ck = await connect({ url: server.url, data });
  const commits: (() => Promise<unknown>)[] = [];
  const count = plan.size(10_000);
  let turn = 0;
  const creators = Array.from({ length: plan.branches }, async () => {
    while (turn < count) commits.push(committer(await filledBranch(ck, `agent${turn++}/main`, 10), 10));
  });
  await Promise.all(creators);
  const workers = Array.from({ length: plan.branches }, () => async () => commits[turn++ % count]?.());
  const resident: number[] = [];
  for (let sample = 0; sample < SAMPLES; sample++) {
    await rate(5 * plan.roundMs, workers);
    const metrics = await (await fetch(`${server.url}/metrics`)).text();
    resident.push(Number(/^process_resident_memory_bytes (\d+)/m.exec(metrics)?.[1]) / 1024 / 1024);
  }
  await server.stop();
  const [early, late] = [
    // In the first third the heap is still finding its size.
    summarize('middle third', resident.slice(SAMPLES / 3, -SAMPLES / 3)),
    summarize('last third', resident.slice(-SAMPLES / 3)),
  ];
  return [
    figure(
      'Resident memory, 10,000 branches',
      'MiB',
      { atMost: 512 },
      summarize('highest sample', [Math.max(...resident)]),
    ),
    figure('Resident memory over time', 'MiB', { atMost: 1.1 }, late, early),
  ];
};

export const startup: Scenario = async (plan) => {
  const data = scratch();
  const ck = await open({ data });
  await filledBranch(ck, 'bench/main', 10);
  await ck.close();
  const run = (...args: string[]): Promise<number> => elapsed(() => execFileSync(process.execPath, args));
  const sides = await interleave(3 * plan.rounds, {
    'ck get': () => run(CK, 'get', 'bench/main', 'memory/1', '--data', data),
    'empty node': () => run('-e', ''),
  });
  return [figure('Start-up', 'ms', { atMost: 8 }, sides['ck get'], sides['empty node'])];
};
