import { getHeapStatistics } from 'node:v8';
import type { Content } from '#kernel';
import { KernelError } from '#protocol';

const MIB = 1024 * 1024;
/** Any heap that runs the kernel has room for this much text. */
const SMALL_CHARACTERS = 4 * MIB;
/** The rest is for the code, other branches and the collector. */
const USABLE_SHARE = 0.8;
const BEYOND_LATIN_1 = /[^\0-\xff]/;

function textsOf({ changes, imports = [], held }: Content): string[] {
  return [
    ...changes.flatMap(({ path, value = '' }) => [path, value]),
    ...imports.flatMap(({ path, base = '', value = '' }) => [path, base, value]),
    ...(held?.before.map((text) => text ?? '') ?? []),
  ];
}

/**
 * An event is written and read as one string, and V8 ends a process that runs out of heap. Whether there is
 * room depends on the machine, so the lack of it is an outage and never a disposition.
 */
export function requireHeapFor(content: Content): void {
  const texts = textsOf(content);
  const characters = texts.reduce((sum, text) => sum + text.length, 0);
  if (characters <= SMALL_CHARACTERS) return;
  const encoded = texts.reduce((sum, text) => sum + JSON.stringify(text).length, 0);
  const width = texts.some((text) => BEYOND_LATIN_1.test(text)) ? 2 : 1;
  // The records themselves, and the event's string both in pieces and joined.
  const needed = (width * (characters + 2 * encoded)) / USABLE_SHARE;
  if (needed <= getHeapStatistics().heap_size_limit) return;
  throw new KernelError(
    'Overloaded',
    `This change needs a heap of about ${Math.ceil(needed / MIB)} MiB. Change fewer records at a time, or raise the kernel's --max-old-space-size.`,
  );
}
