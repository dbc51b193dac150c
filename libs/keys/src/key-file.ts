import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { fromBase64Url, publicKeyOf, signerFromSeed, toBase64Url, type Signer } from '#protocol';
import { publishJson, readJsonFile } from './files.js';

const publicHalfOf = ({ key }: Signer): string => toBase64Url(publicKeyOf(key) ?? new Uint8Array());

/** An RFC 8037 JSON Web Key, so that JOSE libraries in other languages can load it. */
const jwkSchema = z
  .object({
    kty: z.literal('OKP'),
    crv: z.literal('Ed25519'),
    x: z.string().optional(),
    d: z.string().transform((text, context) => {
      const seed = fromBase64Url(text);
      if (seed?.length === 32) return signerFromSeed(seed);
      context.addIssue({ code: 'custom', message: 'Expected 32 bytes in base64url' });
      return z.NEVER;
    }),
  })
  // Any 32 bytes are a key, so without this a mistyped file would act as a stranger.
  .refine(({ x, d }) => x === undefined || x === publicHalfOf(d), {
    path: ['d'],
    error: 'Expected the private half of the key in "x"',
  });

export function readKeyFile(path: string): Signer | undefined {
  return readJsonFile(path, jwkSchema, 'Restore the key file from a backup.')?.d;
}

export interface NewKey {
  readonly signer: Signer;
  /** False if the file exists and `replace` is not set. */
  save(path: string, replace?: boolean): boolean;
}

export function generateKey(): NewKey {
  const seed = randomBytes(32);
  const signer = signerFromSeed(seed);
  const jwk = { kty: 'OKP', crv: 'Ed25519', kid: signer.key, x: publicHalfOf(signer), d: toBase64Url(seed) };
  return { signer, save: (path, replace) => publishJson(path, jwk, { mode: 0o600, replace }) };
}
