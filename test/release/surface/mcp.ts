import type { Branch } from '#client';
import { inProcess } from '../../../apps/mcp/test/support.js';
import { shapeOfSchema, type JsonSchema } from './json-schemas.js';
import { ShapeWriter } from './shapes.js';

/** As the server lists them to a client. */
export async function mcp(branch: Branch): Promise<string[]> {
  const { client, tools } = await inProcess(branch);
  const { resources } = await client.listResources();
  const shapes = new ShapeWriter();
  return [
    ...tools.flatMap(({ name, inputSchema, outputSchema }) => [
      `tool ${name}`,
      ...shapes.lines(`tool ${name} input`, shapeOfSchema(inputSchema as JsonSchema)),
      ...shapes.lines(`tool ${name} output`, shapeOfSchema(outputSchema as JsonSchema)),
    ]),
    ...resources.map(({ name, uri, mimeType }) => `resource ${name} at ${uri} as ${mimeType}`),
  ];
}
