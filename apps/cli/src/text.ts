const UNSAFE =
  /[\p{Cc}\p{Bidi_Control}\p{Surrogate}\u2028\u2029\u00ad\u200b\u2060-\u2064\ufeff\u{e0000}-\u{e007f}]/gu;
const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const BRIEF_CHARACTERS = 100;

function escape(character: string): string {
  const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return SHORT_ESCAPES[character] ?? character.replace(/[^]/g, escapeUnit);
}

/** One line that a terminal shows as it is. */
export function plain(text: string): string {
  return text.replace(UNSAFE, escape);
}

/** The escapes are JSON's own, so the value is unchanged. */
export function plainJson(value: unknown): string {
  return JSON.stringify(value, null, 2).replace(UNSAFE, (found) => (found === '\n' ? found : escape(found)));
}

/** A value on one short line. */
export function brief(value: unknown): string {
  const text = JSON.stringify(value);
  const start = [...text.slice(0, 2 * BRIEF_CHARACTERS + 2)];
  return start.length > BRIEF_CHARACTERS ? `${start.slice(0, BRIEF_CHARACTERS).join('')}…` : text;
}

export function count(amount: number, noun: string, plural: string = `${noun}s`): string {
  return `${amount} ${amount === 1 ? noun : plural}`;
}

export function time(ms: number): string {
  return new Date(ms).toISOString().replace(/\.\d+Z$/, 'Z');
}

export function indent(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

/** Aligned columns. */
export function table(rows: readonly (readonly (string | number)[])[]): string[] {
  const cells = rows.map((row) => row.map((cell) => plain(String(cell))));
  const widths: number[] = [];
  for (const row of cells) row.forEach((cell, at) => (widths[at] = Math.max(widths[at] ?? 0, cell.length)));
  return cells.map((row) =>
    row
      .map((cell, at) => cell.padEnd(widths[at] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

/** A word of a command that is suggested for pasting into a POSIX shell. */
export function shellWord(word: string): string {
  return /^[\w%+,./:=@-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
