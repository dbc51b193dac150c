import type { z } from 'zod';
import type { Shape } from './shapes.js';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

function alternativesOf(schema: JsonSchema): Shape {
  const { type, properties = {}, required = [], additionalProperties, prefixItems, items } = schema;
  const options = schema.anyOf ?? schema.oneOf;
  const values = schema.enum ?? ('const' in schema ? [schema.const] : undefined);
  if (options) {
    // As the compiler does, so that both find the same shared shapes.
    const all = options.flatMap(shapeOfSchema);
    return all.includes('string') ? all.filter((each) => !`${each}`.startsWith('"')) : all;
  }
  if (values) return values.map((value) => JSON.stringify(value));
  if (Array.isArray(type)) return type.flatMap((each) => alternativesOf({ ...schema, type: each }));
  if (prefixItems)
    return [Object.fromEntries(prefixItems.map((item, at) => [`[${at}]`, shapeOfSchema(item)]))];
  if (type === 'array') return [{ '[]': shapeOfSchema(items as JsonSchema) }];
  if (type !== 'object') return [type === 'integer' ? 'number' : (type ?? 'Json')];
  if (!schema.properties && additionalProperties) return [{ '[key]': shapeOfSchema(additionalProperties) }];
  const fields = Object.entries(properties).map(([name, field]) => [
    `.${name}${required.includes(name) ? '' : '?'}`,
    shapeOfSchema(field),
  ]);
  return [Object.fromEntries(fields)];
}

/** A list gets a line for each member, so that it can grow. */
function defaultsOf({ default: value }: JsonSchema): string[] {
  if (Array.isArray(value) && value.length > 0)
    return value.map((each) => `default has ${JSON.stringify(each)}`);
  return value === undefined ? [] : [`default ${JSON.stringify(value)}`];
}

export function shapeOfSchema(schema: JsonSchema | boolean = true): Shape {
  if (typeof schema === 'boolean') return ['Json'];
  return [...new Set([...alternativesOf(schema), ...defaultsOf(schema)])];
}
