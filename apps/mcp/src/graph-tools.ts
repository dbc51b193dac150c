import type { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import type { CallToolResult } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import type { Memory } from './memory.js';
import {
  ADDS,
  answer,
  DELETES,
  entityShape,
  graphShape,
  pretty,
  READS,
  relationShape,
  text,
  texts,
} from './shapes.js';

// The nine tools of the reference memory server, with its names, arguments and results.

const deletedShape = { success: z.boolean(), message: z.string() };

function deleted(what: 'Entities' | 'Observations' | 'Relations'): CallToolResult {
  const message = `${what} deleted successfully`;
  return answer({ success: true, message }, message);
}

function addingTools(server: McpServer, memory: Memory): void {
  server.registerTool(
    'create_entities',
    {
      title: 'Remember entities',
      description:
        'Remember people, things or ideas, each with its first facts. A name that is already known is left unchanged; use add_observations for it. Returns the ones that were new.',
      inputSchema: { entities: z.array(entityShape) },
      outputSchema: { entities: z.array(entityShape) },
      annotations: ADDS,
    },
    async (call) => {
      const entities = await memory.write('create_entities', (edit) => edit.createEntities(call.entities));
      return answer({ entities }, pretty(entities));
    },
  );
  server.registerTool(
    'create_relations',
    {
      title: 'Link entities',
      description: 'Remember directed links between entities, by name. Returns the links that were new.',
      inputSchema: { relations: z.array(relationShape) },
      outputSchema: { relations: z.array(relationShape) },
      annotations: ADDS,
    },
    async (call) => {
      const relations = await memory.write('create_relations', (edit) =>
        edit.createRelations(call.relations),
      );
      return answer({ relations }, pretty(relations));
    },
  );
  server.registerTool(
    'add_observations',
    {
      title: 'Remember facts',
      description:
        'Remember more facts about known entities. If one of the names is unknown, nothing is saved. Returns the facts that were new.',
      inputSchema: {
        observations: z.array(
          z.object({ entityName: text('Whom or what the facts are about'), contents: texts('One fact') }),
        ),
      },
      outputSchema: {
        results: z.array(z.object({ entityName: z.string(), addedObservations: z.array(z.string()) })),
      },
      annotations: ADDS,
    },
    async ({ observations }) => {
      const results = await memory.write('add_observations', (edit) =>
        observations.map(({ entityName, contents }) => ({
          entityName,
          addedObservations: edit.addObservations(entityName, contents),
        })),
      );
      return answer({ results }, pretty(results));
    },
  );
}

function deletingTools(server: McpServer, memory: Memory): void {
  const common = { outputSchema: deletedShape, annotations: DELETES };
  server.registerTool(
    'delete_entities',
    {
      ...common,
      title: 'Forget entities',
      description:
        'Forget entities, with their facts and every link to or from them. Unknown names are passed over.',
      inputSchema: { entityNames: texts('The exact name of an entity') },
    },
    async ({ entityNames }) => {
      await memory.write('delete_entities', (edit) => edit.deleteEntities(entityNames));
      return deleted('Entities');
    },
  );
  server.registerTool(
    'delete_observations',
    {
      ...common,
      title: 'Forget facts',
      description: 'Forget single facts and keep their entities. Facts that are not there are passed over.',
      inputSchema: {
        deletions: z.array(
          z.object({
            entityName: text('Whom or what the facts are about'),
            observations: texts('The exact text of a fact'),
          }),
        ),
      },
    },
    async ({ deletions }) => {
      await memory.write('delete_observations', (edit) => {
        for (const { entityName, observations } of deletions)
          edit.deleteObservations(entityName, observations);
      });
      return deleted('Observations');
    },
  );
  server.registerTool(
    'delete_relations',
    {
      ...common,
      title: 'Unlink entities',
      description: 'Forget the links that match in all three fields. Their entities stay.',
      inputSchema: { relations: z.array(relationShape) },
    },
    async ({ relations }) => {
      await memory.write('delete_relations', (edit) => edit.deleteRelations(relations));
      return deleted('Relations');
    },
  );
}

function readingTools(server: McpServer, memory: Memory): void {
  const common = { outputSchema: graphShape, annotations: READS };
  server.registerTool(
    'read_graph',
    {
      ...common,
      title: 'Recall everything',
      description:
        'Return every entity and link, oldest first. Prefer search_nodes once the memory is large.',
      inputSchema: {},
    },
    async () => answer(await memory.read((graph) => graph.whole())),
  );
  server.registerTool(
    'search_nodes',
    {
      ...common,
      title: 'Recall by text',
      description:
        'Return the entities whose name, type or facts contain a text, and the links that touch them.',
      inputSchema: { query: z.string().describe('Matched as one piece of text, in any case. Keep it short') },
    },
    async ({ query }) => answer(await memory.read((graph) => graph.search(query))),
  );
  server.registerTool(
    'open_nodes',
    {
      ...common,
      title: 'Recall by name',
      description: 'Return the entities with these names, and the links that touch them.',
      inputSchema: { names: z.array(z.string()).describe('Exact names') },
    },
    async ({ names }) => answer(await memory.read((graph) => graph.open(names))),
  );
}

export function addGraphTools(server: McpServer, memory: Memory): void {
  addingTools(server, memory);
  deletingTools(server, memory);
  readingTools(server, memory);
}
