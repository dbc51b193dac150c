import { z } from 'zod';
import type { MigratorInput } from '#client';
import { componentSchema, digestSchema, jsonSchema, migratorSchema, parseOrThrow } from '#protocol';
import { readJson } from './files.js';
import type { Io } from './io.js';

/** As the kernel takes it, but `from`, `steps` and `loss` may be left out. */
const fileSchema = z.strictObject({
  schemas: z.array(
    z.strictObject({ component: componentSchema, from: digestSchema.optional(), to: jsonSchema }),
  ),
  steps: migratorSchema.shape.steps.optional(),
  loss: migratorSchema.shape.loss.optional(),
});

export function readMigrator(io: Io, file: string): Promise<MigratorInput> {
  return readJson(io, file, (value) => parseOrThrow(fileSchema, value, 'The migrator'));
}
