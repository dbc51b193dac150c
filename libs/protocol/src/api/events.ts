import { z } from 'zod';
import { authorityChangeSchema } from '../authority.js';
import { effectIdSchema, proposalIdSchema } from '../ids.js';
import { schemaChangeSchema } from '../operations.js';
import { receiptSchema } from '../receipts.js';
import {
  branchSchema,
  countSchema,
  didSchema,
  digestSchema,
  headSchema,
  jsonSchema,
  labelSchema,
  pathSchema,
} from '../scalars.js';
import { DISPOSITIONS, REASONS, STAGES } from '../stages.js';
import { kindSchema } from '../transition.js';

/** CloudEvents 1.0 in the JSON format. `id` is the same however often an event is sent. */
const cloudEvent = z.strictObject({
  specversion: z.literal('1.0'),
  id: z.string(),
  source: z.string(),
  /** The branch, percent-encoded as a URI path, since attributes may hold no control characters. */
  subject: z.string(),
  time: z.iso.datetime(),
  datacontenttype: z.literal('application/json'),
  /** Set if the content was too large to include: where the API serves it. */
  dataref: z.string().optional(),
  /** The W3C trace context in which the proposal was decided. */
  traceparent: z.string().optional(),
});

const decided = z.strictObject({ branch: branchSchema, proposal: proposalIdSchema, revision: countSchema });

const commitEventSchema = cloudEvent.extend({
  type: z.literal('ck.commit.v1'),
  data: decided.extend({
    head: headSchema,
    parent: digestSchema.nullable(),
    kind: kindSchema,
    author: didSchema,
    note: z.string().optional(),
    changed: countSchema,
    /** A change without a `value` is a deletion. These three are left out when there is a `dataref`. */
    changes: z.array(z.strictObject({ path: pathSchema, value: jsonSchema.optional() })).optional(),
    schemas: z.array(schemaChangeSchema).optional(),
    authority: z.array(authorityChangeSchema).optional(),
  }),
});
export type CommitCloudEvent = z.infer<typeof commitEventSchema>;

const outcomeEventSchema = cloudEvent.extend({
  type: z.literal('ck.outcome.v1'),
  data: decided.extend({
    principal: didSchema,
    disposition: z.enum(DISPOSITIONS),
    stage: z.enum(STAGES),
    reason: z.enum(REASONS).nullable(),
    head: headSchema.optional(),
    receipt: receiptSchema,
  }),
});
export type OutcomeCloudEvent = z.infer<typeof outcomeEventSchema>;

const effectEventSchema = cloudEvent.extend({
  id: effectIdSchema,
  type: z.literal('ck.effect.v1'),
  data: decided.extend({
    head: headSchema,
    author: didSchema,
    connector: labelSchema,
    /** Left out when there is a `dataref`. */
    payload: jsonSchema.optional(),
  }),
});
export type EffectCloudEvent = z.infer<typeof effectEventSchema>;

export const cloudEventSchema = z.discriminatedUnion('type', [
  commitEventSchema,
  outcomeEventSchema,
  effectEventSchema,
]);
export type CloudEvent = z.infer<typeof cloudEventSchema>;
