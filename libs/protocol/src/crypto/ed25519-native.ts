import { createRequire } from 'node:module';
import type Sodium from 'sodium-native';
import { verifyBytes as verifyPortably } from './ed25519-portable.js';
import type { KeyPair } from './key-pair.js';

let loaded: typeof Sodium | undefined;

// Loaded on first use, so that a program that only reads or verifies elsewhere never needs the addon.
function sodium(): typeof Sodium {
  return (loaded ??= createRequire(import.meta.url)('sodium-native') as typeof Sodium);
}

function view(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function keyPairFromSeed(seed: Uint8Array): KeyPair {
  const publicKey = Buffer.alloc(32);
  const secretKey = Buffer.alloc(64);
  sodium().crypto_sign_seed_keypair(publicKey, secretKey, view(seed));
  return {
    publicKey,
    sign(message) {
      const signature = Buffer.allocUnsafe(64);
      sodium().crypto_sign_detached(signature, view(message), secretKey);
      return signature;
    },
  };
}

let hasAddon: boolean | undefined;

function loadsAddon(): boolean {
  try {
    return Boolean(sodium());
  } catch {
    return false;
  }
}

/** An auditor's machine may forbid addons, or have no build of this one. The verdict is the same without it. */
export function verifyBytes(publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean {
  if (!(hasAddon ??= loadsAddon())) return verifyPortably(publicKey, message, signature);
  return sodium().crypto_sign_verify_detached(view(signature), view(message), view(publicKey));
}
