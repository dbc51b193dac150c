import type { Json } from '#protocol';
import { DEFAULT_MAX_DEPTH } from './decode.js';
import { asInvalidInput, JsonFault } from './fault.js';
import { describePosition } from './place.js';
import { JsonScanner } from './scanner.js';
import { readUtf8 } from './utf8.js';

interface WideEncoding {
  width: 2 | 4;
  littleEndian: boolean;
}

export interface JsonLine {
  line: number;
  value: Json;
}

/** By the byte order mark, or by the NULs around the first character, which in JSON is ASCII. */
function detectWide([a, b, c, d]: Uint8Array): WideEncoding | undefined {
  if (a === 0 && b === 0) return { width: 4, littleEndian: false };
  if (a === 0 || (a === 0xfe && b === 0xff)) return { width: 2, littleEndian: false };
  if (b === 0 || (a === 0xff && b === 0xfe)) return { width: c === 0 && d === 0 ? 4 : 2, littleEndian: true };
  return undefined;
}

function readWide(bytes: Uint8Array, { width, littleEndian }: WideEncoding): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let text = '';
  let offset = 0;
  for (; offset + width <= bytes.length; offset += width) {
    const code = width === 2 ? view.getUint16(offset, littleEndian) : view.getUint32(offset, littleEndian);
    if (width === 4 && (code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))) break;
    text += String.fromCodePoint(code);
  }
  const half = text.search(/\p{Surrogate}/u);
  if (half < 0 && offset === bytes.length) return text;
  const place = describePosition(text, half < 0 ? text.length : half);
  throw new JsonFault(`Invalid UTF-${width * 8}`, place, 'Save the file as UTF-8.');
}

/** The text of a file as editors and shells save it: UTF-8, UTF-16 or UTF-32, with or without a BOM. */
export function decodeText(bytes: Uint8Array): string {
  try {
    const wide = detectWide(bytes);
    const text = wide ? readWide(bytes, wide) : readUtf8(bytes);
    return text.startsWith('\ufeff') ? text.slice(1) : text;
  } catch (error) {
    throw asInvalidInput(error);
  }
}

/** One strict JSON value for each line that is not blank. A bad line fails the whole file. */
export function decodeJsonLines(bytes: Uint8Array): JsonLine[] {
  const lines = decodeText(bytes).split(/\r\n?|\n/);
  try {
    return lines.flatMap((text, index) => {
      if (text.trim() === '') return [];
      const line = index + 1;
      return { line, value: new JsonScanner(text, DEFAULT_MAX_DEPTH, Infinity, line).parse() };
    });
  } catch (error) {
    throw asInvalidInput(error);
  }
}
