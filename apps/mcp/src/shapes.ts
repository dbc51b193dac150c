import type { CallToolResult, ToolAnnotations } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';

/** Half of a character cannot be stored, and must never turn into another one. */
export const text = (meaning: string): z.ZodString =>
  z
    .string()
    .refine((value) => value.isWellFormed(), 'Not saved: this text has half of a character. Send whole ones')
    .describe(meaning);

export const texts = (meaning: string): z.ZodArray<z.ZodString> => z.array(text(meaning));

export const entityShape = z.object({
  name: text('Identifies the entity. Case matters'),
  entityType: text('What kind of thing it is, such as person, project or place'),
  observations: texts('One fact about the entity'),
});

export const relationShape = z.object({
  from: text("The name of the relation's subject"),
  to: text("The name of the relation's object"),
  relationType: text('A verb that reads from subject to object, such as works_at'),
});

export const graphShape = { entities: z.array(entityShape), relations: z.array(relationShape) };

const hints = (
  readOnlyHint: boolean,
  destructiveHint: boolean,
  idempotentHint: boolean,
): ToolAnnotations => ({
  readOnlyHint,
  destructiveHint,
  idempotentHint,
  openWorldHint: false,
});

export const READS = hints(true, false, true);
export const ADDS = hints(false, false, false);
export const DELETES = hints(false, true, true);

export const pretty = (value: unknown): string => JSON.stringify(value, null, 2);

export function answer(
  structuredContent: Record<string, unknown>,
  shown = pretty(structuredContent),
): CallToolResult {
  return { content: [{ type: 'text', text: shown }], structuredContent };
}
