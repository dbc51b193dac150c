import { z } from 'zod';
import type { ChangeInput } from '#client';
import {
  authorityChangeSchema,
  jsonSchema,
  labelSchema,
  LIMITS,
  parseOrThrow,
  requirementSchema,
  schemaChangeSchema,
  textSchema,
  type Json,
} from '#protocol';

export const pathInputSchema = z.union([z.string(), z.array(z.string())], {
  error: 'Expected a path, as a string or an array of segments',
});

const operationSchema = z.discriminatedUnion(
  'op',
  [
    z.strictObject({ op: z.literal('put'), path: pathInputSchema, value: jsonSchema }),
    z.strictObject({ op: z.literal('patch'), path: pathInputSchema, patch: z.array(jsonSchema) }),
    z.strictObject({ op: z.literal('delete'), path: pathInputSchema }),
    z.strictObject({ op: z.literal('effect'), connector: labelSchema, payload: jsonSchema }),
  ],
  { error: 'Expected an object whose "op" is put, patch, delete or effect' },
);

// Strict, because a misspelt member would otherwise be left out of what is signed.
const changeSchema = z.strictObject({
  operations: z.array(operationSchema).optional(),
  schemas: z.array(schemaChangeSchema).optional(),
  authority: z.array(authorityChangeSchema).optional(),
  requirements: z.array(requirementSchema).optional(),
  note: textSchema(LIMITS.noteBytes).optional(),
});

/** A change, or a bare array of operations. */
export function changeOf(value: Json): ChangeInput {
  return parseOrThrow(changeSchema, Array.isArray(value) ? { operations: value } : value, 'The change');
}
