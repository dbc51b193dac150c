import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { fromBase64Url, publicKeyOf, signerFromSeed, toBase64Url, type Signer } from '#protocol';
import { publishJson, readJsonFile } from './files.js';

/** An RFC 8037 JSON Web Key, so that JOSE libraries in other languages can load it. */
const jwkSchema = z.object({
  kty: z.literal('OKP'),
  crv: z.literal('Ed25519'),
  d: z.string().transform((text, context) => {
    const seed = fromBase64Url(text);
    if (seed?.length === 32) return seed;
    context.addIssue({ code: 'custom', message: 'Expected 32 bytes in base64url' });
    return z.NEVER;
  }),
});

export function readKeyFile(path: string): Signer | undefined {
  const jwk = readJsonFile(path, jwkSchema, 'Restore the key file from a backup.');
  return jwk && signerFromSeed(jwk.d);
}

export interface NewKey {
  readonly signer: Signer;
  /** False if the file exists and `replace` is not set. */
  save(path: string, replace?: boolean): boolean;
}

export function generateKey(): NewKey {
  const seed = randomBytes(32);
  const signer = signerFromSeed(seed);
  const x = toBase64Url(publicKeyOf(signer.key) ?? new Uint8Array());
  const jwk = { kty: 'OKP', crv: 'Ed25519', kid: signer.key, x, d: toBase64Url(seed) };
  return { signer, save: (path, replace) => publishJson(path, jwk, { mode: 0o600, replace }) };
}
