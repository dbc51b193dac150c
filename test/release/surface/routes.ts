import { ERROR_STATUS } from '#protocol';
import { shapeOfSchema, type JsonSchema } from './json-schemas.js';
import type { ShapeWriter } from './shapes.js';

const PLAIN_ROUTES = ['/health/live', '/health/ready', '/metrics', '/openapi.json'];

interface Body {
  content: Record<string, { schema: JsonSchema }>;
}

interface OpenApi {
  paths: Record<string, Record<string, Operation>>;
  components: { responses: { Problem: Body } };
}

interface Operation {
  operationId: string;
  security: object[];
  parameters?: { name: string; required: boolean; schema: JsonSchema }[];
  requestBody?: Body;
  responses: { 200: Body };
}

async function plainLines(url: string, path: string): Promise<string[]> {
  const response = await fetch(url + path);
  const text = await response.text();
  const fields = path.startsWith('/health') ? Object.keys(JSON.parse(text) as object) : [];
  return [
    `GET ${path} answer as ${response.headers.get('content-type')?.split(';')[0]}`,
    ...fields.map((field) => `GET ${path} answer.${field}`),
  ];
}

/** As a running server describes and answers them. */
export async function routes(url: string, shapes: ShapeWriter): Promise<string[]> {
  const { paths, components } = (await (await fetch(`${url}/openapi.json`)).json()) as OpenApi;
  const bodyLines = (name: string, body?: Body) =>
    Object.entries(body?.content ?? {}).flatMap(([type, { schema }]) => [
      ...(type === 'application/json' ? [] : [`${name} as ${type}`]),
      ...shapes.lines(name, shapeOfSchema(schema)),
    ]);
  const operationLines = (name: string, operation: Operation) => [
    `${name} is ${operation.operationId}, ${operation.security.length > 0 ? 'with' : 'without'} a token`,
    ...(operation.parameters ?? []).flatMap((each) =>
      shapes.lines(`${name} query.${each.name}${each.required ? '' : '?'}`, shapeOfSchema(each.schema)),
    ),
    ...bodyLines(`${name} body`, operation.requestBody),
    ...bodyLines(`${name} answer`, operation.responses[200]),
  ];
  return [
    ...Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).flatMap(([method, each]) =>
        operationLines(`${method.toUpperCase()} ${path}`, each),
      ),
    ),
    ...(await Promise.all(PLAIN_ROUTES.map((path) => plainLines(url, path)))).flat(),
    ...bodyLines('problem', components.responses.Problem),
    ...Object.entries(ERROR_STATUS).map(([code, status]) => `problem ${code} has status ${status}`),
  ];
}
