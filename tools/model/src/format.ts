import type { Counterexample, Level, Report } from './search.js';

const count = (number: number): string => number.toLocaleString('en-US');
const row = (cells: string[]): string => cells.map((cell) => cell.padStart(12)).join('');

export const LEVEL_HEADING = row(['Depth', 'New states', 'States', 'Transitions', 'Attempts', 'Seconds']);

export function formatLevel({ depth, added, states, transitions, attempts, seconds }: Level): string {
  return row([...[depth, added, states, transitions, attempts].map(count), seconds.toFixed(1)]);
}

export function formatCounterexample({ invariant, problem, start, trace }: Counterexample): string {
  const steps = trace.map((step, index) => `    ${index + 1}. ${step}`);
  return [`  ${invariant}: ${problem}`, `  From ${start}:`, ...steps].join('\n');
}

export function formatFindings({ outcomes, attempts, executed, witnesses, violations }: Report): string {
  const share = (number: number): string => `${((100 * number) / attempts).toFixed(2)}%`;
  const all = Object.entries(witnesses);
  return [
    `\n${count(executed)} attempts ran; the rest repeat one of them with another package in flight`,
    '\nOutcomes',
    ...Object.entries(outcomes).map(([name, number]) => `${row([count(number), share(number)])}  ${name}`),
    `\nWitnesses: ${all.filter(([, depth]) => depth !== null).length} of ${all.length} reached`,
    ...all.map(([name, depth]) => `${row([depth === null ? 'not reached' : `depth ${depth}`])}  ${name}`),
    `\nViolations: ${violations.length}`,
    ...violations.map(formatCounterexample),
  ].join('\n');
}
