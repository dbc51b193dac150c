import { hash } from 'node:crypto';
import type { KeyPair } from '../../../../libs/protocol/src/crypto/key-pair.js';

// A stand-in for Ed25519. It binds a key to a message, but anyone can compute it.

function mark(publicKey: Uint8Array, message: Uint8Array): Buffer {
  return hash('sha512', Buffer.concat([publicKey, message]), 'buffer');
}

export function keyPairFromSeed(seed: Uint8Array): KeyPair {
  const publicKey = hash('sha256', Buffer.from(seed), 'buffer');
  return { publicKey, sign: (message) => mark(publicKey, message) };
}

export function verifyBytes(publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean {
  return mark(publicKey, message).equals(signature);
}
