import { z } from 'zod';
import { effectIdSchema } from '../ids.js';
import { branchSchema, countSchema, labelSchema, timeSchema } from '../scalars.js';
import { cloudEventSchema } from './events.js';
import { PAGE_LIMIT, pageLimit, queryCount, type Route } from './route.js';
import { read } from './shared.js';

export const PROJECTION_NAMES = [
  'heads',
  'records',
  'lineage',
  'outcomes',
  'effects',
  'quarantine',
  'outbox',
] as const;
export type ProjectionName = (typeof PROJECTION_NAMES)[number];
const projectionSchema = z.enum(PROJECTION_NAMES);

const feedItemSchema = z.strictObject({ cursor: z.string(), event: cloudEventSchema });
export type FeedItem = z.infer<typeof feedItemSchema>;

const deliveryStateSchema = z.enum(['pending', 'parked']);

const outboxEntrySchema = z.strictObject({
  id: effectIdSchema,
  connector: labelSchema,
  branch: branchSchema,
  /** The commit that accepted it. */
  seq: countSchema,
  time: timeSchema,
  /** Its place in the outbox, for paging. */
  turn: countSchema,
  state: deliveryStateSchema,
  /** Failed deliveries since it was accepted or last retried, and why the last one failed. */
  attempts: countSchema,
  error: z.string().optional(),
  /** When it is tried again. */
  due: timeSchema.optional(),
});
export type OutboxEntry = z.infer<typeof outboxEntrySchema>;

const replayResultSchema = z.strictObject({
  projections: z.array(projectionSchema),
  /** How many events of the log they were built from. */
  events: countSchema,
  /** From a check only, and only if the live projection is not what the log gives. */
  difference: z.strictObject({ projection: projectionSchema, detail: z.string() }).optional(),
});
export type ReplayResult = z.infer<typeof replayResultSchema>;

const replayProgressSchema = z.strictObject({
  phase: z.enum(['rebuilding', 'comparing', 'done']),
  events: countSchema,
  /** What the live projections have taken in. It grows if the log proves longer. */
  total: countSchema,
  /** With `done`. */
  result: replayResultSchema.optional(),
});
export type ReplayProgress = z.infer<typeof replayProgressSchema>;

const statusSchema = z.strictObject({
  projections: z.array(
    z.strictObject({
      name: projectionSchema,
      events: countSchema,
      /** Events not yet taken in, counted only up to a bound, and the age of the oldest decision among them. */
      lag: z.strictObject({ events: countSchema, more: z.boolean(), ms: countSchema }),
      /** The events taken in by a rebuild that is under way or was interrupted. */
      rebuilt: countSchema.optional(),
    }),
  ),
  /** The streams of branches that a damaged event has stopped. */
  stopped: z.array(z.strictObject({ stream: z.string(), revision: countSchema })),
  outbox: z.array(z.strictObject({ connector: labelSchema, pending: countSchema, parked: countSchema })),
});
export type Status = z.infer<typeof statusSchema>;

const ofEffects = z.strictObject({ connector: labelSchema.optional(), branch: branchSchema.optional() });

export const OPERATION_ROUTES = {
  feed: {
    ...read,
    stream: 'sse',
    path: '/v1/feed',
    summary:
      "A branch's commits, outcomes and effects as CloudEvents; for an admin, every branch's. It starts at the beginning, after the cursor `after` (or `now`), or after the seq `since`",
    input: z.strictObject({
      branch: branchSchema.optional(),
      after: z.string().max(256).optional(),
      since: queryCount.optional(),
    }),
    output: feedItemSchema,
  },
  outbox: {
    ...read,
    path: '/v1/outbox',
    summary: 'The effects that are not yet delivered, oldest first, for an admin',
    input: ofEffects.extend({
      state: deliveryStateSchema.optional(),
      after: queryCount.optional(),
      limit: pageLimit,
    }),
    output: z.strictObject({ effects: z.array(outboxEntrySchema), next: countSchema.optional() }),
  },
  outboxRetry: {
    method: 'POST',
    auth: 'token',
    path: '/v1/outbox/retry',
    summary: 'Make parked and failing effects due now, for an admin',
    input: ofEffects.extend({ ids: z.array(effectIdSchema).min(1).max(PAGE_LIMIT).optional() }),
    output: z.strictObject({ retried: countSchema }),
  },
  replay: {
    method: 'POST',
    auth: 'token',
    stream: 'ndjson',
    path: '/v1/replay',
    summary:
      'Rebuild projections (all by default) and swap them in, or with `check` only compare them, for an admin',
    input: z.strictObject({
      projections: z.array(projectionSchema).default([]),
      check: z.boolean().default(false),
    }),
    output: replayProgressSchema,
  },
  status: {
    ...read,
    path: '/v1/status',
    summary: 'The lag of each projection, stopped branches and the size of the outbox, for an admin',
    input: z.strictObject({}),
    output: statusSchema,
  },
} as const satisfies Record<string, Route>;
