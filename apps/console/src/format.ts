const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

/** Controls, and the marks that hide or reorder text. Joiners stay, since scripts and emoji need them. */
const UNSEEN = /[\p{Cc}\p{Bidi_Control}\u00ad\u200b\u2028\u2029\u2060-\u2064\ufeff\u{e0000}-\u{e007f}]/gu;

/** Text in which every character can be seen, and none moves another. */
export function visible(text: string): string {
  return text.replace(UNSEEN, (character) =>
    character === '\n'
      ? '\\n'
      : character.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`),
  );
}

/** JSON escapes the newlines inside strings, so these are its own. */
export function jsonLines(value: unknown): string[] {
  return value === undefined ? [] : JSON.stringify(value, null, 2).split('\n').map(visible);
}

export function number(amount: number): string {
  return amount.toLocaleString('en');
}

export function count(amount: number, noun: string, plural: string = `${noun}s`): string {
  return `${number(amount)} ${amount === 1 ? noun : plural}`;
}

export function span(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  if (ms < MINUTE) return `${Math.floor(ms / 1000)} s`;
  if (ms < HOUR) return `${Math.floor(ms / MINUTE)} min`;
  return ms < DAY ? `${Math.floor(ms / HOUR)} h` : count(Math.floor(ms / DAY), 'day');
}

export function relative(time: number, now: number): string {
  if (Math.abs(time - now) < 10_000) return time > now + 1000 ? 'shortly' : 'just now';
  return time < now ? `${span(now - time)} ago` : `in ${span(time - now)}`;
}
