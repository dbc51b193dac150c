import { z } from 'zod';
import { componentSchema, digestSchema, jsonSchema, prefixSchema, textSchema } from './scalars.js';

/** An RFC 6901 pointer to a member inside a record. */
const fieldSchema = textSchema(1024).regex(/^(\/([^~/]|~[01])*)+$/, 'Expected a JSON Pointer such as /name');

const stepSchema = z.discriminatedUnion('op', [
  z.strictObject({ op: z.literal('rename'), under: prefixSchema, from: fieldSchema, to: fieldSchema }),
  z.strictObject({ op: z.literal('default'), under: prefixSchema, field: fieldSchema, value: jsonSchema }),
  z.strictObject({ op: z.literal('remove'), under: prefixSchema, field: fieldSchema }),
  z.strictObject({ op: z.literal('move'), under: prefixSchema, to: prefixSchema }),
  z.strictObject({ op: z.literal('drop'), under: prefixSchema }),
]);
export type MigrationStep = z.infer<typeof stepSchema>;

/** A declarative migrator. Its `MigratorV1` digest pins all of it, and policy must list that digest. */
export const migratorSchema = z.strictObject({
  /** `from` is the `ComponentSchemaV1` digest that the component must have now; `to` is its next schema. */
  schemas: z
    .array(z.strictObject({ component: componentSchema, from: digestSchema, to: jsonSchema }))
    .min(1)
    .max(64),
  steps: z.array(stepSchema).max(100),
  /** All that may be lost: whole records under a prefix, or one field of each. `[]` allows no loss. */
  loss: z.array(z.strictObject({ under: prefixSchema, field: fieldSchema.optional() })).max(100),
});
export type Migrator = z.infer<typeof migratorSchema>;
