import { z } from 'zod';
import { parseOrThrow, ROUTES, trustSchema, type RouteName } from '#protocol';

/** These hold something signed, so their shape is checked before it is verified. */
const SIGNED_ANSWERS: readonly RouteName[] = [
  'trust',
  'submit',
  'lifecycle',
  'command',
  'outcome',
  'attempt',
  'checkpoint',
  'extension',
];

/** The same schema, but open to fields that a later server adds. What is signed stays exact, all the way down. */
function tolerant(schema: z.core.$ZodType): z.core.$ZodType {
  if (schema instanceof z.ZodObject) {
    const fields = Object.entries<z.core.$ZodType>(schema.shape);
    if (schema === trustSchema || 'signature' in schema.shape) return schema;
    const shape = Object.fromEntries(fields.map(([name, field]) => [name, tolerant(field)]));
    return schema.clone({ ...schema.def, shape, catchall: undefined });
  }
  if (schema instanceof z.ZodUnion)
    return schema.clone({ ...schema.def, options: schema.options.map(tolerant) });
  if (schema instanceof z.ZodArray) return schema.clone({ ...schema.def, element: tolerant(schema.element) });
  if (schema instanceof z.ZodOptional) return z.optional(tolerant(schema.unwrap()));
  if (schema instanceof z.ZodNullable) return z.nullable(tolerant(schema.unwrap()));
  return schema;
}

const schemas = new Map<RouteName, z.ZodType>();

/** Throws `UntrustedAnswer` unless a server's answer has the shape that the client goes on to verify. */
export function checkAnswer(name: RouteName, answer: unknown): void {
  if (!SIGNED_ANSWERS.includes(name)) return;
  let schema = schemas.get(name);
  if (!schema) schemas.set(name, (schema = tolerant(ROUTES[name].output) as z.ZodType));
  parseOrThrow(schema, answer, "The server's answer", 'UntrustedAnswer');
}
