import { createHash } from 'node:crypto';
import { expect } from 'vitest';
import { signerFromSeed, type ErrorCode } from '../src/index.js';

/** The same 32 bytes for the same name, so that a failure can be run again. */
export const seedOf = (name: string) => Uint8Array.from(createHash('sha256').update(name).digest());
export const signerOf = (name: string) => signerFromSeed(seedOf(name));

export const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');
export const base64url = (data: Uint8Array | string) => Buffer.from(data).toString('base64url');

/** The paper's formula, written out with none of the library's code. */
export function plainDigest(type: string, data: Uint8Array | string): string {
  const u32 = (value: number) => Buffer.from(value.toString(16).padStart(8, '0'), 'hex');
  const prefixed = (part: Uint8Array | string) => [u32(Buffer.byteLength(part)), Buffer.from(part)];
  const frame = Buffer.concat([...prefixed('CK'), ...prefixed(type), u32(1), ...prefixed(data)]);
  return createHash('sha256').update(frame).digest('hex');
}

export const refusal = (code: ErrorCode, cause = '') =>
  expect.objectContaining({ code, message: expect.stringContaining(cause) });
