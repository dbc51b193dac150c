import { normalized, segmentsOf, type JsonText, type Path } from '#protocol';

// Words are cut here and not by the database, so that both stores give the same answers.

/** Scripts that put no spaces between words, and emoji. Each such character is matched by itself. */
const UNSPACED =
  '[\\p{scx=Han}\\p{scx=Hiragana}\\p{scx=Katakana}\\p{sc=Hangul}\\p{sc=Thai}\\p{sc=Lao}\\p{sc=Khmer}\\p{sc=Myanmar}\\p{Extended_Pictographic}]';
const EACH_UNSPACED = new RegExp(UNSPACED, 'gu');
const TERM = new RegExp(`${UNSPACED}+|(?:(?!${UNSPACED})[^ ])+`, 'gu');
const SEPARATORS = /[^\p{L}\p{M}\p{N}\p{Extended_Pictographic}]+/gu;
/** Canonical JSON escapes only quotes, backslashes and control characters, none of which is part of a word. */
const ESCAPES = /\\(?:u[0-9a-f]{4}|.)/g;
const SPACE = 0x20;
const ASCII_WORDS = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code).toLowerCase();
  return /[a-z0-9]/.test(character) ? character.charCodeAt(0) : SPACE;
});

/** The same text whatever its case or width. */
export function fold(text: string): string {
  return normalized(text)
    .toLowerCase()
    .replaceAll('ς', 'σ')
    .replace(/\p{Variation_Selector}/gu, '');
}

/** Neighbours end up two spaces apart, and characters that a separator parted three. */
function spaced(text: string): string {
  return text.replace(EACH_UNSPACED, ' $& ');
}

/** What is searched of a record: its words, each between spaces. */
export function wordsOf(path: Path, value: JsonText): Buffer {
  const name = path.includes('%') ? segmentsOf(path).join(' ') : path;
  const text = ` ${name} ${value.replace(ESCAPES, ' ')} `;
  const bytes = Buffer.from(text);
  if (bytes.length !== text.length) return Buffer.from(spaced(fold(text).replace(SEPARATORS, ' ')));
  // For ASCII this finds the same words several times faster.
  for (let at = 0; at < bytes.length; at++) bytes[at] = ASCII_WORDS[bytes[at] ?? 0] ?? SPACE;
  return bytes;
}

/** The byte strings that `wordsOf` must hold for a record to match. */
export function termsOf(query: string): Buffer[] {
  const words = new Set(fold(query).replace(SEPARATORS, ' ').match(TERM));
  return [...words].map((word) => Buffer.from(` ${spaced(word).trim()} `));
}
