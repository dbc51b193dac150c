import { createHash } from 'node:crypto';

// The records of a knowledge graph. docs/mcp.md promises this layout to users.
// Each observation is a record of its own, so a write costs what it adds, and one author's can be undone.

export const GRAPH_PREFIX = 'memory';
const PLAIN_BYTES = 256;

/** When a record was written: the time, the commit's `seq`, and its place in that call. Reads follow it. */
export type Order = [time: number, seq: number, place: number];

export type Entity = { name: string; entityType: string };
export type Observation = { entityName: string; text: string };
export type Relation = { from: string; to: string; relationType: string };
export type Ordered<T> = T & { order: Order };

export interface GraphRecord {
  readonly path: string;
  readonly value: Ordered<Entity | Observation | Relation>;
}

const hash = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 32);

/** Any text as one path segment: itself where it can be, so that paths stay readable in rules and logs. */
function segment(text: string): string {
  if (text === '') return '~';
  const encoded = text.replace(/[/@%]/g, encodeURIComponent);
  return text.startsWith('~') || Buffer.byteLength(encoded) > PLAIN_BYTES ? `~${hash(text)}` : encoded;
}

export function entityPath(name: string): string {
  return `${GRAPH_PREFIX}/entities/${segment(name)}`;
}

export function observationPath({ entityName, text }: Observation): string {
  return `${entityPath(entityName)}/${hash(text)}`;
}

export function relationPath({ from, to, relationType }: Relation): string {
  return `${GRAPH_PREFIX}/relations/${segment(from)}/${segment(relationType)}/${segment(to)}`;
}

export function entityRecord({ name, entityType }: Entity, order: Order): GraphRecord {
  return { path: entityPath(name), value: { name, entityType, order } };
}

export function observationRecord({ entityName, text }: Observation, order: Order): GraphRecord {
  return { path: observationPath({ entityName, text }), value: { entityName, text, order } };
}

export function relationRecord({ from, to, relationType }: Relation, order: Order): GraphRecord {
  return { path: relationPath({ from, to, relationType }), value: { from, to, relationType, order } };
}
