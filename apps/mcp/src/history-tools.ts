import { isDeepStrictEqual } from 'node:util';
import type { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { z } from 'zod';
import type { Branch, Difference } from '#sdk';
import { factOf, inOrder, type Fact } from './facts.js';
import { entityPath, GRAPH_PREFIX } from './layout.js';
import type { Memory } from './memory.js';
import { answer, entityShape, READS, relationShape } from './shapes.js';

const version = z.int().nonnegative();

const commitShape = z.object({
  version,
  time: z.string(),
  author: z.string(),
  reviewer: z.string().optional(),
  note: z.string().optional(),
  changed: z.number().describe('How many entities, facts and links it changed'),
  paths: z.array(z.string()).describe('The first of them'),
});

const factsShape = z.object({
  entities: z.array(entityShape.omit({ observations: true })),
  observations: z.array(z.object({ entityName: z.string(), text: z.string() })),
  relations: z.array(relationShape),
});

/** The facts that one side of the differences has and the other lacks. */
function onlyIn(
  differences: readonly Difference[],
  side: 'before' | 'after',
): Record<Fact['kind'], unknown[]> {
  const facts = differences.flatMap((difference): [string, Fact][] => {
    const fact = factOf(difference.path, difference[side]);
    const other = factOf(difference.path, difference[side === 'before' ? 'after' : 'before']);
    return fact && !isDeepStrictEqual(fact.content, other?.content) ? [[difference.path, fact]] : [];
  });
  const ofKind = (wanted: Fact['kind']): unknown[] =>
    inOrder(facts.filter(([, { kind }]) => kind === wanted));
  return {
    entities: ofKind('entities'),
    observations: ofKind('observations'),
    relations: ofKind('relations'),
  };
}

async function diff(
  branch: Branch,
  from: number,
  asked: number | undefined,
): Promise<Record<string, unknown>> {
  const to = asked ?? (await branch.head()).seq;
  const differences = await branch.diff(from, to, { path: GRAPH_PREFIX });
  return { from, to, added: onlyIn(differences, 'after'), removed: onlyIn(differences, 'before') };
}

export function addHistoryTools(server: McpServer, memory: Memory, nameOf: (key: string) => string): void {
  const { branch } = memory;
  server.registerTool(
    'read_history',
    {
      title: 'Recall who changed what',
      description:
        'List the saved changes to the memory, newest first, with who made each and when. For the content of one, call diff_graph from its version minus 1 to its version.',
      inputSchema: z.strictObject({
        entityName: z.string().optional().describe('Only changes to this entity or its facts'),
        before: version.optional().describe('Only versions below this one, to page back'),
        limit: z.int().min(1).max(100).default(20),
      }),
      outputSchema: { commits: z.array(commitShape) },
      annotations: READS,
    },
    async ({ entityName, before, limit }) => {
      const path = entityName === undefined ? GRAPH_PREFIX : entityPath(entityName);
      const entries = await memory.inTurn(async () => branch.log({ path, before, limit }));
      const commits = entries.map(({ head, time, author, reviewer, note, changed, paths }) => ({
        version: head.seq,
        time: new Date(time).toISOString(),
        author: nameOf(author),
        reviewer: reviewer && nameOf(reviewer),
        note,
        changed,
        paths,
      }));
      return answer({ commits });
    },
  );
  server.registerTool(
    'diff_graph',
    {
      title: 'Compare two versions',
      description:
        'Return the entities, facts and links that were added and removed between two versions of the memory. Versions come from read_history.',
      inputSchema: z.strictObject({
        from: version,
        to: version.optional().describe('The default is the latest'),
      }),
      outputSchema: { from: version, to: version, added: factsShape, removed: factsShape },
      annotations: READS,
    },
    async ({ from, to }) => answer(await memory.inTurn(() => diff(branch, from, to))),
  );
}
