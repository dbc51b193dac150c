import { expect, it } from 'vitest';
import { launch } from '../../../test/support/processes.js';
import type { Report } from '../src/main.js';
import { MISHAPS } from '../src/world.js';

const MAIN = ['--single-threaded-gc', 'dist/tools/simulate/src/main.js'];

async function simulate(...args: string[]) {
  const run = launch([...MAIN, '--json', ...args]);
  const status = await run.ended;
  expect(run.errors()).toBe('');
  return { status, ...(JSON.parse(run.lines.join('\n')) as Report) };
}

it('passes 200 seeds, which meet every fault and take the rare paths', { timeout: 900_000 }, async () => {
  const { status, seeds, violations, counts } = await simulate('--seeds', '200');
  expect({ status, seeds, violations }).toEqual({ status: 0, seeds: 200, violations: [] });
  const expected = [
    ...[...MISHAPS, 'crash', 'zombie', 'clock jump', 'rebalance'].map((name) => `fault: ${name}`),
    ...['Commit HandoffActivate', 'Reject StaleHead', 'Reject OrdinaryLifecycle'].map(
      (name) => `outcome: ${name}`,
    ),
    ...['append conflict', 'parked proposal', 'dead letter', 'effect delivered again'].map(
      (name) => `path: ${name}`,
    ),
    ...['DeadAllocation', 'RetiredIdentifier', 'Overloaded'].map((name) => `refusal: ${name}`),
  ];
  expect(expected.filter((name) => !counts[name])).toEqual([]);
});

it('repeats a seed exactly, whatever ran before it', async () => {
  const [both, second] = [await simulate('--seed', '7', '--seeds', '2'), await simulate('--seed', '8')];
  expect(both.lastDigest).toBe(second.lastDigest);
  expect(both.digest).not.toBe(second.digest);
});

it('catches a log that ignores the expected revision', async () => {
  const { status, violations } = await simulate('--seeds', '5', '--without-fence');
  expect(status).toBe(1);
  expect(violations.length).toBeGreaterThan(0);
});

it('refuses a count that is not a number', async () => {
  const run = launch([...MAIN, '--seeds', 'many']);
  expect([await run.ended, run.errors()]).toEqual([
    2,
    expect.stringContaining('--seeds takes a whole number'),
  ]);
});
