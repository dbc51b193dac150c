import { createHash } from 'node:crypto';
import { expect } from 'vitest';
import { signerFromSeed, type ErrorCode } from '../src/index.js';

/** The same 32 bytes for the same name, so that a failure can be run again. */
export const seedOf = (name: string) => Uint8Array.from(createHash('sha256').update(name).digest());
export const signerOf = (name: string) => signerFromSeed(seedOf(name));

export const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');
export const base64url = (data: Uint8Array | string) => Buffer.from(data).toString('base64url');

export const refusal = (code: ErrorCode, cause = '') =>
  expect.objectContaining({ code, message: expect.stringContaining(cause) });
