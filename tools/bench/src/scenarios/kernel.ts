import { randomBytes } from 'node:crypto';
import { clientOn, Host } from '#host';
import { branchStream } from '#kernel';
import { openLog } from '#log';
import { randomNonce, signerFromSeed, verifySignature } from '#protocol';
import {
  bytesIn,
  filledBranch,
  initialised,
  mustCommit,
  record,
  scratch,
  type Scenario,
} from '../fixtures.js';
import { cpuMs, figure, interleave, summarize } from '../measure.js';

/** Two verifications, three signatures, and a share of a grouped append of as many bytes as our event has. */
async function floorOf(eventBytes: number, branches: number): Promise<() => Promise<unknown>> {
  const log = await openLog(`sqlite:${scratch()}/floor.db`);
  const signer = signerFromSeed(randomBytes(32));
  const message = randomNonce().repeat(2);
  const signature = signer.sign(message);
  const data = randomBytes(eventBytes);
  let revision = -1;
  return () => {
    revision += 1;
    const commits = Array.from({ length: branches }, (_, n) => {
      for (let times = 0; times < 2; times++) verifySignature(signer.key, message, signature);
      for (let times = 0; times < 3; times++) signer.sign(message);
      return log.append(`ck.floor.${n}`, revision, [{ type: 'Commit', data }]);
    });
    return Promise.all(commits);
  };
}

export const kernel: Scenario = async (plan) => {
  const data = initialised();
  const host = await Host.open({ data, limits: { writesPerSecond: 1_000_000 } });
  const ck = clientOn(host);
  const branches = await Promise.all(
    Array.from({ length: plan.branches }, (_, n) => filledBranch(ck, `bench/${n}`, 10)),
  );
  let commits = 0;
  /** Signing is the proposer's work, so it is left out. */
  async function wave(): Promise<number> {
    const change = (): Parameters<(typeof branches)[0]['sign']>[0] => ({
      operations: [{ op: 'put', path: `memory/${commits++ % 10}`, value: record() }],
    });
    const envelopes = await Promise.all(branches.map((branch) => branch.sign(change())));
    return cpuMs(() =>
      Promise.all(envelopes.map((envelope) => host.runtime.submit(envelope).then(mustCommit))),
    );
  }
  await wave();
  const [sample] = await host.log.read(branchStream('bench/0'), 3, 1);
  const floor = await floorOf(sample?.data.length ?? 0, plan.branches);
  const waves = plan.size(40);
  async function perCommit(timed: () => Promise<number>): Promise<number> {
    let ms = 0;
    for (let n = 0; n < waves; n++) ms += await timed();
    return ms / (waves * plan.branches);
  }
  const sides = await interleave(plan.rounds, {
    kernel: () => perCommit(wave),
    floor: () => perCommit(() => cpuMs(floor)),
  });
  await host.close();
  return [
    figure('Kernel CPU per commit, 64 branches', 'ms', { atMost: 3 }, sides.kernel, sides.floor),
    figure(
      'Log file per standard commit',
      'KiB',
      { atMost: 6 },
      summarize('log.db', [bytesIn(data, 'log.db') / commits / 1024]),
    ),
  ];
};
