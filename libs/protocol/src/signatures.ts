import { base58 } from '@scure/base';
import { keyPairFromSeed, verifyBytes } from '#ed25519';
import { concatBytes, fromBase64Url, toBase64Url, toUtf8 } from './bytes.js';
import { digestBytes, digestOf, type Digest, type DigestType } from './digest.js';
import { canonicalMembers } from './json.js';
import { didSchema, signatureSchema } from './scalars.js';

/** An Ed25519 public key, written as `did:key`. */
export type Did = string;

/** Signs ASCII text (a hex digest, or a JWS signing input) and answers in base64url. */
export interface Signer {
  readonly key: Did;
  sign(message: string): string;
}
export type Verify = (key: Did, message: string, signature: string) => boolean;

const DID_PREFIX = 'did:key:z';
const ED25519_MULTICODEC = Uint8Array.of(0xed, 0x01);
const CACHED_KEYS = 4096;

export function didOf(publicKey: Uint8Array): Did {
  return DID_PREFIX + base58.encode(concatBytes(ED25519_MULTICODEC, publicKey));
}

const publicKeys = new Map<Did, Uint8Array>();

export function publicKeyOf(did: Did): Uint8Array | undefined {
  const known = publicKeys.get(did);
  if (known !== undefined || !didSchema.safeParse(did).success) return known;
  try {
    const publicKey = base58.decode(did.slice(DID_PREFIX.length)).slice(ED25519_MULTICODEC.length);
    if (publicKey.length !== 32 || didOf(publicKey) !== did) return undefined;
    if (publicKeys.size >= CACHED_KEYS) publicKeys.clear();
    publicKeys.set(did, publicKey);
    return publicKey;
  } catch {
    return undefined;
  }
}

export function signerFromSeed(seed: Uint8Array): Signer {
  const pair = keyPairFromSeed(seed);
  return { key: didOf(pair.publicKey), sign: (message) => toBase64Url(pair.sign(toUtf8(message))) };
}

/** libsodium under Node and noble elsewhere, with one verdict. */
export const verifySignature: Verify = (key, message, signature) => {
  const publicKey = publicKeyOf(key);
  const bytes = fromBase64Url(signature);
  return publicKey !== undefined && bytes?.length === 64 && verifyBytes(publicKey, toUtf8(message), bytes);
};

export const signedFields = { key: didSchema, signature: signatureSchema };
export type Signed<Body> = Body & { readonly key: Did; readonly signature: string };

/** A signed object with the digest that its signature covers, so that it is hashed once. */
export interface Digested<T> {
  readonly value: T;
  readonly digest: Digest;
}

/** A signed object's digest covers every field but the signature, the key included. */
export function signedDigest(type: DigestType, object: Signed<object>): Digest {
  return digestBytes(type, canonicalMembers(object, 'signature'));
}

export function signObject<Body extends object>(
  type: DigestType,
  body: Body,
  signer: Signer,
): Digested<Signed<Body>> {
  // Several times faster than a spread that goes on to add members.
  const value = Object.assign({}, body, { key: signer.key, signature: undefined as string | undefined });
  const digest = digestOf(type, value);
  value.signature = signer.sign(digest);
  return { value: value as Signed<Body>, digest };
}

export function isAuthentic(type: DigestType, object: Signed<object>, verify: Verify): boolean {
  return verify(object.key, signedDigest(type, object), object.signature);
}
