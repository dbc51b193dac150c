// The library's functions whose result or time would depend on the host.

const ZONED = /^get(Date|DayOfMonth|DayOfWeek|FullYear|Hours|Milliseconds|Minutes|Month|Seconds)$/;

/** Why a rule may not call this method, if it may not. */
export function methodProblem(name: string, argumentCount: number): string | undefined {
  if (name === 'getDayOfYear' || (argumentCount > 0 && ZONED.test(name))) {
    return `${name}() here would depend on the host's time zones. Use the UTC forms, and add a duration for an offset.`;
  }
  return name === 'json' ? 'json() is not available. Store the data as JSON, not as text.' : undefined;
}

/** The library also changes other letters, by the host's version of Unicode. */
export const CASE_METHODS = new Map([
  ['lowerAscii', (text: string): string => text.replace(/[A-Z]+/g, (run) => run.toLowerCase())],
  ['upperAscii', (text: string): string => text.replace(/[a-z]+/g, (run) => run.toUpperCase())],
]);
