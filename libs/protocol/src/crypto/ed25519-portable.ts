import { Point } from '@noble/ed25519';
import { sha512 } from '@noble/hashes/sha2.js';
import { bytesToHex, concatBytes, hexToBytes } from '../bytes.js';
import type { KeyPair } from './key-pair.js';

// Built on noble's points, not its `verify`: that one multiplies by the cofactor and libsodium does not, so
// they would disagree on crafted signatures. Its synchronous `sign` needs a hash set through a global.
const ORDER = Point.CURVE().n;

function littleEndian(bytes: Uint8Array): bigint {
  return BigInt(`0x${bytesToHex(Uint8Array.from(bytes).reverse())}`);
}

function hashToScalar(...parts: Uint8Array[]): bigint {
  return littleEndian(sha512(concatBytes(...parts))) % ORDER;
}

export function keyPairFromSeed(seed: Uint8Array): KeyPair {
  const expanded = sha512(seed);
  const clamped = (littleEndian(expanded.subarray(0, 32)) & ((1n << 254n) - 8n)) | (1n << 254n);
  const secret = clamped % ORDER;
  const publicKey = Point.BASE.multiply(secret).toBytes();
  return {
    publicKey,
    sign(message) {
      const r = hashToScalar(expanded.subarray(32), message);
      const commitment = Point.BASE.multiply(r).toBytes();
      const s = (r + hashToScalar(commitment, publicKey, message) * secret) % ORDER;
      return concatBytes(commitment, hexToBytes(s.toString(16).padStart(64, '0')).reverse());
    },
  };
}

/** Strict RFC 8032: canonical encodings, no small-order key or commitment, and `[S]B = R + [k]A` exactly. */
export function verifyBytes(publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean {
  const commitment = signature.subarray(0, 32);
  const s = littleEndian(signature.subarray(32));
  try {
    const a = Point.fromBytes(publicKey, false);
    const r = Point.fromBytes(commitment, false);
    if (s >= ORDER || a.isSmallOrder() || r.isSmallOrder()) return false;
    const k = hashToScalar(commitment, publicKey, message);
    return Point.BASE.multiplyUnsafe(s).equals(r.add(a.multiplyUnsafe(k)));
  } catch {
    return false;
  }
}
