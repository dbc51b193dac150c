import { KernelError } from '#sdk';
import { segment } from '../segments.js';

// The records of a store's branch. docs/langgraph.md promises this layout to users.
// LangGraph allows no ":" or "." in a label, so keys and markers cannot be taken for namespaces.

const COMPONENT = 'store';
const KEY_MARK = ':';
const MARKER = '.namespace';

/** When something was first written: the time, the commit's `seq`, and its place in that commit. */
export type Order = [time: number, seq: number, place: number];

export interface ItemRecord {
  namespace: string[];
  key: string;
  /** Absent if the value's JSON is in `parts`. */
  value?: Record<string, unknown>;
  parts?: { id: string; count: number };
  /** The fields that a query searches. The default is all of them. */
  index?: string[] | false;
  createdAt: string;
  updatedAt: string;
  order: Order;
}

/** Keeps a namespace, and its place among the others, when its oldest item is deleted. */
export interface MarkerRecord {
  namespace: string[];
  order: Order;
}

/** A record without `format` is in format 1. One of a later release would be misread, and then written over. */
export function readable<T extends ItemRecord | MarkerRecord | undefined>(record: unknown): T {
  const { format = 1 } = (record ?? {}) as { format?: unknown };
  if (format === 1) return record as T;
  throw new KernelError(
    'UnsupportedFormat',
    `The store holds a record in format ${JSON.stringify(format)}. Upgrade continuity-kernel.`,
  );
}

export function compareOrders(a: Order, b: Order): number {
  return a[0] - b[0] || a[1] - b[1] || a[2] - b[2];
}

export function namespacePath(namespace: readonly string[]): string[] {
  return [COMPONENT, ...namespace.map(segment)];
}

export function markerPath(namespace: readonly string[]): string[] {
  return [...namespacePath(namespace), MARKER];
}

export function itemPath(namespace: readonly string[], key: string): string[] {
  return [...namespacePath(namespace), KEY_MARK + segment(key)];
}

/** Below the item, so that a grant or rule on its path covers all of it. */
export function partPath(item: readonly string[], id: string, index: number): string[] {
  return [...item, id, String(index)];
}

export function kindOf(path: string): 'item' | 'marker' | 'other' {
  const last = path.slice(path.lastIndexOf('/') + 1);
  return last === MARKER ? 'marker' : last.startsWith(KEY_MARK) ? 'item' : 'other';
}

/** The last path that an item of this record's namespace could have. */
export function pastItems(path: string): string {
  const mark = path.indexOf(`/${KEY_MARK}`);
  return mark === -1 ? path : `${path.slice(0, mark)}/${KEY_MARK}\uffff`;
}
