import { z } from 'zod';

/**
 * One operation of the API. The same table drives the HTTP server, its OpenAPI document, the HTTP client
 * and the embedded client.
 */
export interface Route {
  readonly method: 'GET' | 'POST';
  readonly path: `/v1/${string}`;
  readonly summary: string;
  /** `envelope`: the body is signed, and is its own credential. `token`: a bearer `ck-access` JWS. */
  readonly auth: 'envelope' | 'token' | 'none';
  /** A GET's query, or a POST's body. */
  readonly input: z.ZodType;
  /** The answer, or each item of a stream. */
  readonly output: z.ZodType;
  readonly stream?: 'sse' | 'ndjson';
  /** It serves only the console. It is left out of the OpenAPI document, and any release may change it. */
  readonly internal?: true;
}

export const PAGE_LIMIT = 1000;

/** A whole number that may arrive as text in a query. */
export const queryCount = z.preprocess(
  (value: number | string) => (typeof value === 'string' && /^\d{1,15}$/.test(value) ? Number(value) : value),
  z.int().nonnegative(),
);
export const pageLimit = queryCount.pipe(z.int().min(1).max(PAGE_LIMIT)).default(100);

/** The payload of a `ck-access` token, which a reader signs for itself. */
export const accessClaimsSchema = z.strictObject({ deployment: z.string(), expiresAt: z.int() });
export const ACCESS_LIFETIME_MS = 60 * 60_000;

/** RFC 9457. `code` is one of `ERROR_STATUS`. */
export const problemSchema = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  code: z.string(),
  retryable: z.boolean(),
});
export type Problem = z.infer<typeof problemSchema>;
