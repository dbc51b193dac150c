import { z } from 'zod';
import { KernelError } from '#sdk';
import {
  entityPath,
  GRAPH_PREFIX,
  observationPath,
  relationPath,
  type Entity,
  type Observation,
  type Order,
  type Relation,
} from './layout.js';

export type Fact = { order: Order } & (
  | { kind: 'entities'; content: Entity }
  | { kind: 'observations'; content: Observation }
  | { kind: 'relations'; content: Relation }
);

const text = z.string();
const orderSchema = z.object({ order: z.tuple([z.number(), z.number(), z.number()]) });
const entitySchema = z.object({ name: text, entityType: text });
const observationSchema = z.object({ entityName: text, text });
const relationSchema = z.object({ from: text, to: text, relationType: text });

/** A record without `format` is in format 1. One of a later release would be passed over, and then written over. */
function requireKnownFormat(path: string, { format }: { format?: unknown }): void {
  if (typeof format !== 'number' || format <= 1) return;
  if (!['entities', 'relations'].some((part) => path.startsWith(`${GRAPH_PREFIX}/${part}/`))) return;
  throw new KernelError(
    'UnsupportedFormat',
    `The record ${JSON.stringify(path)} is in format ${format}. Upgrade continuity-kernel, or delete it if no later release wrote it.`,
  );
}

/** What a record says about the graph. Others may write under the same prefix, and their records are passed over. */
export function factOf(path: string, value: unknown): Fact | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  requireKnownFormat(path, value);
  const order = orderSchema.safeParse(value).data?.order ?? [0, 0, 0];
  const observation = 'text' in value && observationSchema.safeParse(value).data;
  if (observation && observationPath(observation) === path)
    return { kind: 'observations', content: observation, order };
  const entity = 'name' in value && entitySchema.safeParse(value).data;
  if (entity && entityPath(entity.name) === path) return { kind: 'entities', content: entity, order };
  const relation = 'from' in value && relationSchema.safeParse(value).data;
  if (relation && relationPath(relation) === path) return { kind: 'relations', content: relation, order };
  return undefined;
}

/** Oldest first. Paths break ties, so every process gives the same order. */
export function inOrder<T extends Fact>(facts: Iterable<[path: string, fact: T]>): T['content'][] {
  return [...facts]
    .sort(([first, { order: a }], [second, { order: b }]) => {
      return a[0] - b[0] || a[1] - b[1] || a[2] - b[2] || (first < second ? -1 : 1);
    })
    .map(([, { content }]) => content);
}
