import { InvalidArgumentError } from 'commander';
import { digestSchema } from '#protocol';

// Parsers for commander. What they refuse is a usage error.

const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const INSTANT = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/;

export function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number, 0 or more.');
}

export function positiveNumber(text: string): number {
  if (/^\d{1,15}$/.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('Give a whole number, 1 or more.');
}

export const LIMIT_OPTION = ['--limit <n>', 'at most this many', positiveNumber] as const;

export function digest(text: string): string {
  if (digestSchema.safeParse(text).success) return text;
  throw new InvalidArgumentError('Give the 64 hex digits that `ck branch show` prints.');
}

function durationMs(text: string): number | undefined {
  const [, amount, unit = ''] = /^([1-9]\d{0,5})([smhd])$/.exec(text) ?? [];
  return amount === undefined ? undefined : Number(amount) * (UNIT_MS[unit] ?? 0);
}

export function duration(text: string): number {
  const ms = durationMs(text);
  if (ms !== undefined) return ms;
  throw new InvalidArgumentError('Give a duration such as 90s, 15m, 12h or 30d.');
}

/** `Date.parse` alone would read 30 February as a day in March, and a time without a zone as local. */
function instantMs(text: string): number {
  const day = INSTANT.exec(text)?.[1];
  return day !== undefined && new Date(day).toJSON()?.startsWith(day) ? Date.parse(text) : NaN;
}

export function futureTime(text: string): number {
  const ms = durationMs(text);
  const at = ms === undefined ? instantMs(text) : Date.now() + ms;
  if (at > Date.now()) return at;
  throw new InvalidArgumentError(
    'Give a duration such as 12h or 30d, or a future date or time such as 2040-01-31T12:00Z.',
  );
}

export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

/** For words that never hold a comma, so that `a,b` means the same as `a b`. */
export function words(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').map((word) => word.trim())];
}

/** `subject/branch[@SEQ]`. An `@` inside a name is always written %40. */
export function branchAt(text: string): { from: string; at?: number } {
  const [, from, seq] = /^([^@]*)(?:@(\d{1,15}))?$/.exec(text) ?? [];
  if (from !== undefined) return { from, at: seq === undefined ? undefined : Number(seq) };
  throw new InvalidArgumentError('Write it like ada/main or ada/main@3, and an "@" inside a name as %40.');
}
