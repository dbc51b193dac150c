import { decodeJson } from '#canon';
import { concatBytes, messageOf, type Json } from '#protocol';

/** A file, whole or in pieces. A `fetch` body and a Node stream both fit. */
export type Source =
  | string
  | Uint8Array
  | Iterable<string | Uint8Array>
  | AsyncIterable<string | Uint8Array>
  | { getReader(): Reader };

interface Reader {
  read(): Promise<{ done: boolean; value?: Uint8Array }>;
  cancel(): Promise<void>;
}

export interface Line {
  readonly line: number;
  readonly text: string;
}

/** The fault is in the file, and not in the reading of it. */
export class Unreadable extends Error {}

/** An event is at most 1 MiB, which base64url makes a third larger. The rest is room for a long header. */
export const LINE_CHARACTERS = 16 * 1024 * 1024;
const SNIFFED_BYTES = 4;

async function* piecesOf(source: Source): AsyncGenerator<string | Uint8Array, void, void> {
  if (typeof source === 'string' || ArrayBuffer.isView(source)) return yield source;
  if (!('getReader' in source)) {
    yield* source;
    return;
  }
  // Not every browser can iterate a stream.
  const reader = source.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value ?? '';
  } finally {
    await reader.cancel().catch(() => undefined);
  }
}

/** By the byte order mark, or by the NUL beside the first character, which is ASCII. */
function encodingOf([a, b, c, d]: Uint8Array): string {
  if ((a === 0 && b === 0) || (c === 0 && d === 0))
    throw new Unreadable('The file is not UTF-8 or UTF-16 text. Save it as UTF-8.');
  if (a === 0 || (a === 0xfe && b === 0xff)) return 'utf-16be';
  return b === 0 || (a === 0xff && b === 0xfe) ? 'utf-16le' : 'utf-8';
}

/** A damaged character becomes U+FFFD, and then fails its hash on a line that can be named. */
async function* textOf(source: Source): AsyncGenerator<string> {
  let start: Uint8Array = new Uint8Array();
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  for await (const piece of piecesOf(source)) {
    if (typeof piece === 'string') yield piece;
    else if (decoder) yield decoder.decode(piece, { stream: true });
    else if ((start = concatBytes(start, piece)).length >= SNIFFED_BYTES)
      yield (decoder = new TextDecoder(encodingOf(start))).decode(start, { stream: true });
  }
  yield decoder ? decoder.decode() : new TextDecoder().decode(start);
}

/** The lines that are not blank, holding one at a time. */
export async function* linesOf(source: Source): AsyncGenerator<Line, void> {
  let line = 0;
  let rest = '';
  let afterReturn = false;
  for await (const piece of textOf(source)) {
    if (piece === '') continue;
    const parts = (afterReturn ? piece.replace(/^\n/, '') : piece).split(/\r\n?|\n/);
    afterReturn = piece.endsWith('\r');
    parts[0] = rest + parts[0];
    rest = parts.pop() ?? '';
    for (const part of parts) {
      line += 1;
      if (part.trim() !== '') yield { line, text: part.trim() };
    }
    if (rest.length > LINE_CHARACTERS) throw new Unreadable(`Line ${line + 1} is longer than any event.`);
  }
  if (rest.trim() !== '') yield { line: line + 1, text: rest.trim() };
}

/** Strict JSON. Text that `JSON.stringify` would write itself has no repeated name and no rounded number. */
export function parseJson(text: string): Json {
  try {
    const value = JSON.parse(text) as Json;
    if (JSON.stringify(value) === text) return value;
  } catch {
    // The strict decoder says what is wrong, and where.
  }
  try {
    return decodeJson(text);
  } catch (error) {
    throw new Unreadable(messageOf(error));
  }
}
