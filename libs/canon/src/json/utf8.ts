import { fromUtf8, utf8Length } from '#protocol';
import { JsonFault } from './fault.js';
import { describePosition } from './place.js';

function describeFirstBadByte(bytes: Uint8Array): string | undefined {
  const lossy = new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes);
  let offset = 0;
  let measured = 0;
  for (const { index } of lossy.matchAll(/\ufffd/g)) {
    offset += utf8Length(lossy.slice(measured, index));
    measured = index;
    // The text may hold a real U+FFFD before the fault.
    const written = bytes[offset] === 0xef && bytes[offset + 1] === 0xbf && bytes[offset + 2] === 0xbd;
    if (!written) return `byte offset ${offset} (${describePosition(lossy, index)})`;
  }
  return undefined;
}

/** Strict UTF-8; a fault names the first bad byte. */
export function readUtf8(bytes: Uint8Array): string {
  try {
    return fromUtf8(bytes);
  } catch (error) {
    const place = describeFirstBadByte(bytes);
    throw place === undefined ? error : new JsonFault('Invalid UTF-8', place, 'Encode the text as UTF-8.');
  }
}
