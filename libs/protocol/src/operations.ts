import { z } from 'zod';
import { effectIdSchema } from './ids.js';
import type { JsonText } from './json.js';
import { LIMITS } from './limits.js';
import type { Path } from './names.js';
import { componentSchema, jsonSchema, labelSchema, pathSchema, prefixSchema } from './scalars.js';

const effectOperationSchema = z.strictObject({
  op: z.literal('effect'),
  id: effectIdSchema,
  connector: labelSchema,
  payload: jsonSchema,
});
export type EffectOperation = z.infer<typeof effectOperationSchema>;

export const operationSchema = z.discriminatedUnion('op', [
  z.strictObject({ op: z.literal('put'), path: pathSchema, value: jsonSchema }),
  // The steps are RFC 6902's, and the interpreter judges them.
  z.strictObject({
    op: z.literal('patch'),
    path: pathSchema,
    patch: z.array(jsonSchema).max(LIMITS.patchSteps),
  }),
  z.strictObject({ op: z.literal('delete'), path: pathSchema }),
  effectOperationSchema,
]);
export type Operation = z.infer<typeof operationSchema>;

/** Pins a JSON Schema (draft 2020-12) on a component. `true` allows any JSON again. */
export const schemaChangeSchema = z.strictObject({ component: componentSchema, schema: jsonSchema });
export type SchemaChange = z.infer<typeof schemaChangeSchema>;

/** The records that a restoration takes from its checkpoint: all under `prefixes`, and exactly `paths`. */
export const maskSchema = z.strictObject({
  prefixes: z.array(prefixSchema).max(LIMITS.operations),
  paths: z.array(pathSchema).max(LIMITS.operations),
});
export type Mask = z.infer<typeof maskSchema>;

/** What one transition does to one record. Without a value it leaves a tombstone. */
export interface Change {
  readonly path: Path;
  readonly value: JsonText | undefined;
}

/** A record of another branch that a fork or merge brings in, with its value at the merge base. */
export interface Import extends Change {
  readonly base: JsonText | undefined;
}
