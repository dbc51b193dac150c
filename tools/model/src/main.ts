import { parseArgs } from 'node:util';
import { formatCounterexample, formatFindings, formatLevel, LEVEL_HEADING } from './format.js';
import { catchMutant, MUTANTS } from './mutants.js';
import { search } from './search.js';

const USAGE = 'Usage: npm run model -- [--depth N] [--mutants] [--json]';
/** Every witness and every mutant lies within this many steps. */
const COVERING_DEPTH = 4;

function checkKernel(depth: number, json: boolean): boolean {
  const progress = json ? console.error : console.log;
  progress(LEVEL_HEADING);
  const report = search(depth, { onLevel: (level) => progress(formatLevel(level)) });
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const cpuSeconds = Math.round((userCPUTime + systemCPUTime) / 1e6);
  const peakMiB = Math.round(maxRSS / 1024);
  if (json) console.log(JSON.stringify({ ...report, cpuSeconds, peakMiB }, null, 2));
  else console.log(`${formatFindings(report)}\n\nCPU time ${cpuSeconds} s, peak memory ${peakMiB} MiB`);
  const covered = depth < COVERING_DEPTH || !Object.values(report.witnesses).includes(null);
  return report.violations.length === 0 && covered;
}

function checkMutants(depth: number, json: boolean): boolean {
  const mutants = MUTANTS.map((mutant) => {
    const { name } = mutant;
    const violation = catchMutant(mutant, depth) ?? null;
    if (!json)
      console.log(violation ? `${name}: caught\n${formatCounterexample(violation)}` : `${name}: SURVIVED`);
    return { name, violation };
  });
  const caught = mutants.filter(({ violation }) => violation).length;
  if (json) console.log(JSON.stringify({ depth, caught, mutants }, null, 2));
  else console.log(`\nCaught ${caught} of ${mutants.length} mutants within depth ${depth}`);
  return caught === mutants.length;
}

function readArguments(): { depth: number; json: boolean; mutants: boolean } {
  try {
    const { values } = parseArgs({
      options: { depth: { type: 'string' }, json: { type: 'boolean' }, mutants: { type: 'boolean' } },
    });
    const { depth = String(COVERING_DEPTH), json = false, mutants = false } = values;
    if (!/^\d{1,2}$/.test(depth)) throw new Error('The depth is a whole number, such as 4.');
    return { depth: Number(depth), json, mutants };
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    return process.exit(2);
  }
}

const { depth, json, mutants } = readArguments();
// Millions of refusals are thrown, and a trace says more than their stacks would.
Error.stackTraceLimit = 0;
process.exitCode = (mutants ? checkMutants : checkKernel)(depth, json) ? 0 : 1;
