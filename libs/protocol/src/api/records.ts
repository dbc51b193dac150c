import { z } from 'zod';
import { branchSchema, headSchema, jsonSchema, pathSchema, prefixSchema } from '../scalars.js';
import { pageLimit, queryCount, type Route } from './route.js';
import { read } from './shared.js';

const page = { prefix: prefixSchema.default(''), after: pathSchema.optional(), limit: pageLimit };

const recordSchema = z.strictObject({ path: pathSchema, value: jsonSchema });
export type StoredRecord = z.infer<typeof recordSchema>;

/** A side that is left out had no record. */
export const differenceSchema = z.strictObject({
  path: pathSchema,
  before: jsonSchema.optional(),
  after: jsonSchema.optional(),
});
export type Difference = z.infer<typeof differenceSchema>;

export const RECORD_ROUTES = {
  record: {
    ...read,
    path: '/v1/record',
    summary: 'One record at the head, or at the earlier head `at`. Without a record there is no `value`',
    input: z.strictObject({ branch: branchSchema, path: pathSchema, at: queryCount.optional() }),
    output: z.strictObject({ head: headSchema, value: jsonSchema.optional() }),
  },
  records: {
    ...read,
    path: '/v1/records',
    summary: 'The records under a prefix that the caller may read, in path order',
    input: z.strictObject({ branch: branchSchema, at: queryCount.optional(), ...page }),
    output: z.strictObject({ head: headSchema, records: z.array(recordSchema), next: pathSchema.optional() }),
  },
  diff: {
    ...read,
    path: '/v1/diff',
    summary: 'The readable records that differ between two heads, in path order',
    input: z.strictObject({ branch: branchSchema, from: queryCount, to: queryCount, ...page }),
    output: z.strictObject({
      from: headSchema,
      to: headSchema,
      changes: z.array(differenceSchema),
      next: pathSchema.optional(),
    }),
  },
  head: {
    ...read,
    path: '/v1/head',
    summary: 'The head with a given sequence number',
    input: z.strictObject({ branch: branchSchema, at: queryCount }),
    output: headSchema,
  },
  search: {
    ...read,
    path: '/v1/search',
    summary: 'The readable records that hold every word of `text`, in path order',
    input: z.strictObject({ branch: branchSchema, text: z.string().min(1).max(1024), ...page }),
    output: z.strictObject({ head: headSchema, records: z.array(recordSchema), next: pathSchema.optional() }),
  },
} as const satisfies Record<string, Route>;
