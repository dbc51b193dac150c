import type { Figure, Side } from './measure.js';

const number = (value: number): string => value.toLocaleString('en', { maximumSignificantDigits: 3 });

function describe(side: Side | undefined, unit: string): string {
  if (!side) return '';
  const notes = [
    side.spread > 0 && `±${Math.round(50 * side.spread)}%`,
    side.p99 && `p99 ${number(side.p99)} ms`,
  ];
  const noted = notes.filter(Boolean).join(', ');
  return `${side.name}: ${number(side.median)}${unit === '/s' ? '' : ' '}${unit}${noted && ` (${noted})`}`;
}

export const TABLE_HEAD =
  '| Figure | Ours | Against | Result | Target | Met |\n| --- | --- | --- | --- | --- | --- |';

/** A row of a Markdown table. */
export function rowOf({ name, unit, ours, other, value, target, met }: Figure): string {
  const suffix = other ? '×' : ` ${unit}`;
  const goal = 'atMost' in target ? `≤ ${target.atMost}` : `≥ ${target.atLeast}`;
  return `| ${[name, describe(ours, unit), describe(other, unit), number(value) + suffix, goal + suffix, met ? 'yes' : 'no'].join(' | ')} |`;
}
