import { readdirSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { deployed } from '../../support/deployment.js';
import { commands } from './commands.js';
import { Declarations } from './declarations.js';
import { jsonOutput } from './json-output.js';
import { shapeOfSchema, type JsonSchema } from './json-schemas.js';
import { mcp } from './mcp.js';
import { messages } from './messages.js';
import { metrics } from './metrics.js';
import { routes } from './routes.js';
import { settings } from './settings.js';
import { ShapeWriter } from './shapes.js';

const ck = deployed(() => ({ front: 'http' }));
let declarations: Declarations;
beforeAll(() => void (declarations = new Declarations()));

const PARTS: Record<string, () => string[] | Promise<string[]>> = {
  exports: () => [...declarations.exports(), ...readdirSync('policies').map((file) => `./policies/${file}`)],
  types: () => declarations.types(),
  routes: () => routes(ck.url, declarations.shapes),
  commands,
  'json-output': jsonOutput,
  settings,
  metrics,
  messages,
  mcp: async () => mcp((await ck.branch()).branch),
};

// CONTRIBUTING.md says how to add a line. One that was released may never change or go.
it.each(Object.keys(PARTS))('keeps the promised %s', async (part) => {
  const lines = [...new Set(await PARTS[part]!())].sort();
  await expect(`${lines.join('\n')}\n`).toMatchFileSnapshot(`promised/${part}.txt`);
});

it('records an addition as new lines, and any other change as a lost one', () => {
  const linesOf = (properties: JsonSchema['properties'], required = ['head']) => {
    const head = shapeOfSchema(properties!.head);
    const list: JsonSchema = { type: 'array', items: { type: 'object', properties, required } };
    const shapes = new ShapeWriter({ Head: head });
    return [...shapes.lines('Head', head), ...shapes.lines('answer', shapeOfSchema(list))];
  };
  const head: JsonSchema = { type: 'object', properties: { seq: { type: 'integer' } } };
  const fields = { head, state: { enum: ['open'] } };
  const before = linesOf(fields);
  expect(before).toEqual(['Head.seq?: number', 'answer[].head: Head', 'answer[].state?: "open"']);
  const lost = (after: string[]) => before.filter((line) => !after.includes(line));
  const wider = { ...head, properties: { ...head.properties, digest: { type: 'string' as const } } };
  expect(lost(linesOf({ head: wider, state: { enum: ['open', 'shut'] }, more: {} }))).toEqual([]);
  expect(lost(linesOf({ head }))).toEqual(['answer[].state?: "open"']);
  expect(lost(linesOf(fields, []))).toEqual(['answer[].head: Head']);
});
