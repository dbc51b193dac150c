import { bytesToHex } from './bytes.js';

const NONCE_BYTES = 16;
const pool = new Uint8Array(256 * NONCE_BYTES);
let used = pool.length;

/** 16 random bytes in hex. For signers and the runtime; the kernel is handed its nonces. */
export function randomNonce(): string {
  if (used === pool.length) {
    crypto.getRandomValues(pool);
    used = 0;
  }
  return bytesToHex(pool.subarray(used, (used += NONCE_BYTES)));
}
