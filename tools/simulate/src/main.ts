import { createHash } from 'node:crypto';
import { register } from 'node:module';
import { parseArgs } from 'node:util';

const USAGE = 'Usage: npm run simulate -- [--seed N] [--seeds N] [--without-fence] [--json]';
const DEFAULT_SEEDS = 200;
const PROGRESS_SEEDS = 500;

interface Options {
  readonly first: number;
  readonly seeds: number;
  readonly fenced: boolean;
  readonly json: boolean;
}

export interface Report {
  readonly first: number;
  readonly seeds: number;
  readonly steps: number;
  /** Of all the runs, and of the last alone. */
  readonly digest: string;
  readonly lastDigest: string;
  readonly counts: Record<string, number>;
  readonly violations: { seed: number; message: string }[];
  readonly cpuSeconds: number;
}

function readArguments(): Options {
  try {
    const [text, flag] = [{ type: 'string' }, { type: 'boolean' }] as const;
    const { values } = parseArgs({ options: { seed: text, seeds: text, json: flag, 'without-fence': flag } });
    const { seed = '1', seeds = values.seed === undefined ? String(DEFAULT_SEEDS) : '1' } = values;
    if (!/^\d{1,9}$/.test(seed)) throw new Error('--seed takes a whole number of up to 9 digits.');
    if (!/^[1-9]\d{0,8}$/.test(seeds))
      throw new Error('--seeds takes a whole number from 1, of up to 9 digits.');
    return {
      first: Number(seed),
      seeds: Number(seeds),
      fenced: !values['without-fence'],
      json: !!values.json,
    };
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    return process.exit(2);
  }
}

async function runSeeds({ first, seeds, fenced }: Options): Promise<Report> {
  register('./seams/hooks.js', import.meta.url);
  const { simulate } = await import('./run.js');
  const hash = createHash('sha256');
  const totals = new Map<string, number>();
  const violations: Report['violations'] = [];
  let lastDigest = '';
  let steps = 0;
  let done = 0;
  // An interrupted run still reports the seeds that it finished.
  process.once('SIGINT', () => (seeds = 0));
  for (let seed = first; done < seeds; seed++) {
    const run = await simulate(seed, fenced);
    hash.update((lastDigest = run.digest));
    steps += run.steps;
    for (const [name, count] of run.counts) totals.set(name, (totals.get(name) ?? 0) + count);
    if (run.violation !== undefined) violations.push({ seed, message: run.violation });
    if (++done % PROGRESS_SEEDS === 0) console.error(`${done} seeds, ${violations.length} violations`);
  }
  const counts = Object.fromEntries([...totals].sort(([a], [b]) => (a < b ? -1 : 1)));
  const { user, system } = process.cpuUsage();
  const cpuSeconds = Math.round((user + system) / 1e5) / 10;
  return {
    first,
    seeds: done,
    steps,
    digest: hash.digest('hex'),
    lastDigest,
    counts,
    violations,
    cpuSeconds,
  };
}

function format({ first, seeds, steps, digest, counts, violations, cpuSeconds }: Report): string {
  return [
    ...Object.entries(counts).map(([name, count]) => `${String(count).padStart(9)}  ${name}`),
    '',
    ...violations.map(({ seed, message }) => `Seed ${seed}: ${message}`),
    `Seeds ${first} to ${first + seeds - 1}: ${violations.length} violations in ${steps} steps, CPU time ${cpuSeconds} s`,
    `Digest ${digest}`,
  ].join('\n');
}

const options = readArguments();
// Faults throw all the time, and a seed says more than their stacks would.
Error.stackTraceLimit = 0;
const report = await runSeeds(options);
console.log(options.json ? JSON.stringify(report, null, 2) : format(report));
process.exitCode = report.violations.length === 0 ? 0 : 1;
