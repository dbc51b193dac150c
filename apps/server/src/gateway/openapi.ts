import { z } from 'zod';
import { problemSchema, ROUTES, type Route } from '#protocol';

const STREAM_TYPES = { sse: 'text/event-stream', ndjson: 'application/x-ndjson' };

function jsonSchema(
  schema: z.ZodType,
  io: 'input' | 'output',
  override?: z.core.ToJSONSchemaParams['override'],
): z.core.JSONSchema.BaseSchema {
  const { $schema, ...rest } = z.toJSONSchema(schema, { io, override, unrepresentable: 'any' });
  return rest;
}

/** A later release may add fields, so a client that is generated from the document must not refuse them. */
function answerSchema({ output }: Route): object {
  return jsonSchema(output, 'output', ({ jsonSchema: each }) => {
    if (each.additionalProperties === false) delete each.additionalProperties;
  });
}

function parametersOf({ input }: Route): object[] {
  const { properties = {}, required = [] } = jsonSchema(input, 'input');
  const parsed = jsonSchema(input, 'output').properties ?? {};
  return Object.keys(properties).map((name) => ({
    name,
    in: 'query',
    required: required.includes(name),
    schema: parsed[name],
  }));
}

function operationOf(name: string, route: Route): object {
  const body = {
    [route.auth === 'envelope' ? 'application/jose' : 'application/json']: {
      schema: jsonSchema(route.input, 'input'),
    },
  };
  const answer = {
    [route.stream ? STREAM_TYPES[route.stream] : 'application/json']: {
      schema: answerSchema(route),
    },
  };
  return {
    operationId: name,
    summary: route.summary,
    security: route.auth === 'token' ? [{ access: [] }] : [],
    ...(route.method === 'GET'
      ? { parameters: parametersOf(route) }
      : { requestBody: { required: true, content: body } }),
    responses: {
      200: { description: route.stream ? 'A stream of these items' : 'The answer', content: answer },
      default: { $ref: '#/components/responses/Problem' },
    },
  };
}

/** Generated from the same zod types that check each request. */
export function openApiDocument(): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const [name, route] of Object.entries<Route>(ROUTES)) {
    if (route.internal) continue;
    (paths[route.path] ??= {})[route.method.toLowerCase()] = operationOf(name, route);
  }
  const problem = { 'application/problem+json': { schema: jsonSchema(problemSchema, 'input') } };
  return {
    openapi: '3.1.0',
    info: { title: 'Continuity Kernel', version: '1' },
    paths,
    components: {
      securitySchemes: {
        access: {
          type: 'http',
          scheme: 'bearer',
          bearerFormat: 'JWS',
          description: 'A ck-access JWS that the reader signs, as `ck key token` prints it.',
        },
      },
      responses: {
        Problem: { description: 'A protocol error or an outage. Nothing was decided.', content: problem },
      },
    },
  };
}
