import { z } from 'zod';
import { countSchema, timeSchema } from '../scalars.js';
import type { Route } from './route.js';
import { read } from './shared.js';

export const ACTIVITY_BUCKET_MS = 10_000;

const bucketSchema = z.strictObject({
  time: timeSchema,
  Commit: countSchema,
  Reject: countSchema,
  Quarantine: countSchema,
  Defer: countSchema,
});
export type ActivityBucket = z.infer<typeof bucketSchema>;

export const ACTIVITY_ROUTES = {
  activity: {
    ...read,
    internal: true,
    path: '/v1/activity',
    summary:
      "The whole deployment's dispositions over the last 15 minutes, and the activators' lag, for an admin",
    input: z.strictObject({}),
    output: z.strictObject({
      bucketMs: countSchema,
      buckets: z.array(bucketSchema),
      /** Proposals in Kafka that are not yet decided. `null` without Kafka, or if it does not answer. */
      consumerLag: countSchema.nullable(),
    }),
  },
} as const satisfies Record<string, Route>;
