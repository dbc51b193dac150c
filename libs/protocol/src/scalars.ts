import { z } from 'zod';
import { utf8Length } from './bytes.js';
import { compiled } from './compiled.js';
import { KernelError, type ErrorCode } from './errors.js';
import type { Json } from './json.js';
import { nameProblem, type NameKind } from './names.js';

export const digestSchema = z
  .string()
  .regex(/^[0-9a-f]{64}$/, 'Expected a digest of 64 lowercase hex digits');
export const didSchema = z
  .string()
  .regex(/^did:key:z6Mk[1-9A-HJ-NP-Za-km-z]{44}$/, 'Expected an Ed25519 did:key');
export const signatureSchema = z.string().regex(/^[\w-]{86}$/, 'Expected 64 bytes in base64url');
export const nonceSchema = z.string().regex(/^[0-9a-f]{32}$/, 'Expected 16 random bytes in lowercase hex');
export const countSchema = z.int().nonnegative();
/** Milliseconds since 1970, UTC, within what a `Date` can hold. */
export const timeSchema = z.int().nonnegative().max(8.64e15);
/** A name that an operator chooses: a connector, an evidence provider or a dependency. */
export const labelSchema = z
  .string()
  .regex(/^[A-Za-z0-9][\w.-]{0,63}$/, 'Expected up to 64 letters, digits, ".", "_" or "-"');

/** Passed through untouched: the strict decoder has checked it, and a copy would lose `__proto__` members. */
export const jsonSchema = z
  .unknown()
  .refine((value) => value !== undefined, 'A value is required') as z.ZodType<Json>;

export function textSchema(bytes: number): z.ZodString {
  return z.string().refine((text) => utf8Length(text) <= bytes, `Expected at most ${bytes} bytes of text`);
}

function nameSchema(kind: NameKind): z.ZodString {
  return z.string().superRefine((name, context) => {
    const message = nameProblem(kind, name);
    if (message !== undefined) context.addIssue({ code: 'custom', message });
  });
}

export const pathSchema = nameSchema('path');
export const prefixSchema = nameSchema('prefix');
export const componentSchema = nameSchema('component');
export const branchSchema = nameSchema('branch');
export const subjectSchema = nameSchema('subject');

export const headSchema = z.strictObject({ digest: digestSchema, seq: countSchema });
/** Names one complete head. */
export type Head = z.infer<typeof headSchema>;

export const sourceSchema = z.strictObject({ branch: branchSchema, head: headSchema });
/** A head of some branch, as provenance. It is never a parent. */
export type Source = z.infer<typeof sourceSchema>;

/** The first problem, with its place, as one line. */
export function describeIssue(error: z.ZodError): string {
  const [issue] = error.issues;
  if (issue === undefined) return 'Invalid input.';
  const message = issue.message.slice(0, 1500).toWellFormed().replace(/\.$/, '');
  return issue.path.length === 0 ? `${message}.` : `${issue.path.map(String).join('.')}: ${message}.`;
}

export function parseOrThrow<T>(
  schema: z.ZodType<T>,
  value: unknown,
  what: string,
  code: ErrorCode = 'InvalidInput',
): T {
  const result = compiled(schema).safeParse(value);
  if (!result.success) throw new KernelError(code, `${what} is not valid. ${describeIssue(result.error)}`);
  return result.data;
}
