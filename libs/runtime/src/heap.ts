import { constants } from 'node:buffer';
import { getHeapStatistics } from 'node:v8';
import type { Content } from '#kernel';
import { KernelError } from '#protocol';

const MIB = 1024 * 1024;
/** Any heap that runs the kernel has room for this much text. */
const SMALL_CHARACTERS = 4 * MIB;
/** The rest is for the code, other branches and the collector. */
const USABLE_SHARE = 0.8;
/** More than the JSON around each text of an event takes. */
const FRAME_BYTES = 16;
/** Room for all else in an event: what its proposal and witnesses add, and a Quarantine's old values. */
const READABLE_BYTES = constants.MAX_STRING_LENGTH - 32 * MIB;
const BEYOND_LATIN_1 = /[^\0-\xff]/;

function textsOf({ changes, imports = [] }: Content): string[] {
  return [
    ...changes.flatMap(({ path, value = '' }) => [path, value]),
    ...imports.flatMap(({ path, base = '', value = '' }) => [path, base, value]),
  ];
}

/**
 * An event is written and read as one string, and V8 ends a process that runs out of heap. Whether there is
 * room depends on the machine, so the lack of it is never a disposition. Nor would a retry here find more.
 */
export function requireHeapFor(content: Content): void {
  const texts = textsOf(content);
  const characters = texts.reduce((sum, text) => sum + text.length, 0);
  if (characters <= SMALL_CHARACTERS) return;
  let [encoded, bytes] = [0, 0];
  for (const text of texts) {
    const json = JSON.stringify(text);
    encoded += json.length;
    bytes += Buffer.byteLength(json) + FRAME_BYTES;
  }
  // A string is written up to a number of characters, and read only up to as many bytes.
  if (bytes > READABLE_BYTES) {
    throw new KernelError(
      'TooLarge',
      `This change would be stored as ${Math.ceil(bytes / MIB)} MiB, more than can be read back. Change fewer records at a time.`,
    );
  }
  const width = texts.some((text) => BEYOND_LATIN_1.test(text)) ? 2 : 1;
  // The records themselves, and the event's string both in pieces and joined.
  const needed = (width * (characters + 2 * encoded)) / USABLE_SHARE;
  if (needed <= getHeapStatistics().heap_size_limit) return;
  throw new KernelError(
    'TooLarge',
    `This change needs a heap of about ${Math.ceil(needed / MIB)} MiB. Change fewer records at a time, or raise the kernel's --max-old-space-size.`,
  );
}
