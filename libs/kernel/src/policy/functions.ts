import { RuleFault } from './meter.js';

// The library's functions whose result or time would depend on the host.

const ZONED = /^get(Date|DayOfMonth|DayOfWeek|FullYear|Hours|Milliseconds|Minutes|Month|Seconds)$/;
const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)$/;
const DURATION_LENGTH = 32;

/** Why a rule may not call this method, if it may not. */
export function methodProblem(name: string, argumentCount: number): string | undefined {
  if (name === 'getDayOfYear' || (argumentCount > 0 && ZONED.test(name))) {
    return `${name}() here would depend on the host's time zones. Use the UTC forms, and add a duration for an offset.`;
  }
  return name === 'json' ? 'json() is not available. Store the data as JSON, not as text.' : undefined;
}

/** Without a zone a timestamp would be local, and the library's duration parser backtracks. */
export function checkOperand(name: string, operand: unknown): void {
  if (typeof operand !== 'string') return;
  if (name === 'timestamp' && !RFC_3339.test(operand))
    throw new RuleFault('reads a time that is not RFC 3339');
  if (name === 'duration' && operand.length > DURATION_LENGTH)
    throw new RuleFault('reads too long a duration');
}

/** The library also changes other letters, by the host's version of Unicode. */
export const CASE_METHODS = new Map([
  ['lowerAscii', (text: string): string => text.replace(/[A-Z]+/g, (run) => run.toLowerCase())],
  ['upperAscii', (text: string): string => text.replace(/[a-z]+/g, (run) => run.toUpperCase())],
]);
