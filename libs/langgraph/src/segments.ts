import { createHash } from 'node:crypto';

const PLAIN_BYTES = 128;

/** Any text as one path segment: itself where it can be, so that paths stay readable in rules and logs. */
export function segment(text: string): string {
  if (text === '') return '~';
  // Hashing would turn half a character into U+FFFD. Left as it is, the SDK refuses it by name.
  if (!text.isWellFormed()) return text;
  if (!text.startsWith('~') && Buffer.byteLength(text) <= PLAIN_BYTES) return text;
  return `~${createHash('sha256').update(text).digest('hex').slice(0, 48)}`;
}
