import { z } from 'zod';

/** Compiling a schema costs as much as some dozens of parses, so a short-lived command never pays for it. */
const USES_BEFORE_COMPILING = 64;

const known = new WeakMap<z.ZodType, { uses: number; schema: z.ZodType }>();

/** `schema` itself or, once it has been asked for often, its compiled twin, which gives the same results. */
export function compiled<S extends z.ZodType>(schema: S): S {
  const entry = known.get(schema);
  if (entry === undefined) known.set(schema, { uses: 1, schema });
  else if (++entry.uses === USES_BEFORE_COMPILING && !z.config().jitless) entry.schema = z.compile(schema);
  return (entry?.schema ?? schema) as S;
}
