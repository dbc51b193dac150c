import { concatBytes as concatPortably } from '@noble/hashes/utils.js';
import { base64urlnopad } from '@scure/base';

export { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
// Node's codecs are many times faster; browsers take the portable ones.
const hasBuffer = typeof Buffer === 'function';

export function concatBytes(...parts: Uint8Array[]): Uint8Array {
  if (!hasBuffer) return concatPortably(...parts);
  const { buffer, byteOffset, length } = Buffer.concat(parts);
  return new Uint8Array(buffer, byteOffset, length);
}

export function toUtf8(text: string): Uint8Array {
  return hasBuffer ? Buffer.from(text) : encoder.encode(text);
}

/** Throws on bytes that are not UTF-8, so that nothing becomes U+FFFD. */
export function fromUtf8(bytes: Uint8Array): string {
  return decoder.decode(bytes);
}

export function utf8Length(text: string): number {
  return hasBuffer ? Buffer.byteLength(text) : encoder.encode(text).length;
}

export function toBase64Url(bytes: Uint8Array): string {
  if (!hasBuffer) return base64urlnopad.encode(bytes);
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64url');
}

/** Accepts only the one unpadded spelling of the bytes; anything else gives `undefined`. */
export function fromBase64Url(text: string): Uint8Array | undefined {
  try {
    const bytes = hasBuffer ? Buffer.from(text, 'base64url') : base64urlnopad.decode(text);
    return toBase64Url(bytes) === text ? bytes : undefined;
  } catch {
    return undefined;
  }
}
