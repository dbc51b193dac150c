import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, toUtf8 } from '../bytes.js';

/** SHA-256 as lowercase hex. A string is hashed as UTF-8. */
export function sha256Hex(data: Uint8Array | string): string {
  return bytesToHex(sha256(typeof data === 'string' ? toUtf8(data) : data));
}
