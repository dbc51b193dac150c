export type JsonPath = readonly (string | number)[];

const SHOWN_CHARACTERS = 120;

/** Untrusted text for a message: short, well formed, and free of anything that a terminal would obey. */
export function quote(text: string): string {
  const half = SHOWN_CHARACTERS / 2;
  const short = text.length > SHOWN_CHARACTERS ? `${text.slice(0, half)}…${text.slice(-half)}` : text;
  return JSON.stringify(short).replace(/[\p{Cc}\p{Cf}\u2028\u2029]/gu, (found) =>
    found
      .split('')
      .map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
      .join(''),
  );
}

/** A path as a quoted JSON pointer. */
export function describePath(path: JsonPath): string {
  if (path.length === 0) return 'the top level';
  return quote(path.map((step) => `/${String(step).replaceAll('~', '~0').replaceAll('/', '~1')}`).join(''));
}

export function describePosition(text: string, offset: number, firstLine = 1): string {
  let line = firstLine;
  let lineStart = 0;
  for (const ending of text.slice(0, offset).matchAll(/\r\n?|\n/g)) {
    line += 1;
    lineStart = ending.index + ending[0].length;
  }
  return `line ${line}, column ${offset - lineStart + 1}`;
}
