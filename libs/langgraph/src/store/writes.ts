import { randomBytes } from 'node:crypto';
import type { PutOperation } from '@langchain/langgraph-checkpoint';
import type { Head } from '#sdk';
import { batches, PROPOSAL_BYTES, sizeOf, type Change } from '../batches.js';
import type { Ledger } from '../ledger.js';
import { jsonText } from './json-text.js';
import {
  compareOrders,
  itemPath,
  markerPath,
  partPath,
  readable,
  type ItemRecord,
  type MarkerRecord,
  type Order,
} from './layout.js';

/** At three bytes a character, a part still fits one proposal. */
const PART_CHARACTERS = 120_000;
const FIXED_BYTES = 200;

/** A put, or without `content` a delete, copied so that the caller may go on using its objects. */
export interface Write extends Pick<ItemRecord, 'namespace' | 'key' | 'index'> {
  readonly path: string[];
  readonly content?: Pick<ItemRecord, 'value' | 'parts'>;
  /** What must be committed before the item. */
  readonly ahead: Change[];
}

function cut(text: string): string[] {
  const parts: string[] = [];
  for (let start = 0; start < text.length;) {
    let end = start + PART_CHARACTERS;
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end += 1;
    parts.push(text.slice(start, (start = end)));
  }
  return parts;
}

function writeOf({ namespace, key, value, index }: PutOperation): Write {
  const path = itemPath(namespace, key);
  const write = {
    path,
    namespace: [...namespace],
    key,
    index: structuredClone(index ?? undefined),
    ahead: [],
  };
  if (value === null) return write;
  const text = jsonText(value, key);
  if (Buffer.byteLength(text) <= PROPOSAL_BYTES) {
    return { ...write, content: { value: JSON.parse(text) as ItemRecord['value'] } };
  }
  // An id of its own keeps these parts apart from those of a rival's write to the same item.
  const id = randomBytes(12).toString('hex');
  const ahead = cut(text).map((part, at): Change => ({
    op: 'put',
    path: partPath(path, id, at),
    value: part,
  }));
  return { ...write, content: { parts: { id, count: ahead.length } }, ahead };
}

/** Of several puts to one item, the last is the one that counts. */
export function writesOf(operations: readonly PutOperation[]): Write[] {
  const last = new Map(operations.map((each) => [JSON.stringify([each.namespace, each.key]), each]));
  return [...last.values()].map(writeOf);
}

async function changesFor(
  ledger: Ledger,
  writes: readonly Write[],
  head: Head | undefined,
): Promise<Change[]> {
  const read = async <T extends MarkerRecord>(path: string[]): Promise<T | undefined> =>
    head && readable<T | undefined>(await ledger.branch.get(path));
  const existing = await Promise.all(writes.map(({ path }) => read<ItemRecord>(path)));
  const now = new Date();
  const changes: Change[] = [];
  const markers = new Map<string, MarkerRecord>();
  for (const [place, { path, namespace, key, index, content }] of writes.entries()) {
    const before = existing[place];
    const order: Order = before?.order ?? [now.getTime(), head ? head.seq + 1 : 0, place];
    for (let at = 0; before?.parts && at < before.parts.count; at++) {
      changes.push({ op: 'delete', path: partPath(path, before.parts.id, at) });
    }
    if (content) {
      const updatedAt = now.toISOString();
      const createdAt = before?.createdAt ?? updatedAt;
      const value: ItemRecord = { namespace, key, ...content, index, createdAt, updatedAt, order };
      changes.push({ op: 'put', path, value });
      continue;
    }
    if (before) changes.push({ op: 'delete', path });
    const name = JSON.stringify(namespace);
    const marker = markers.get(name) ?? (await read<MarkerRecord>(markerPath(namespace)));
    if (!marker || compareOrders(order, marker.order) < 0) markers.set(name, { namespace, order });
  }
  for (const value of markers.values()) changes.push({ op: 'put', path: markerPath(value.namespace), value });
  return changes;
}

/** One proposal, if the writes fit one. */
export async function commitWrites(ledger: Ledger, writes: readonly Write[]): Promise<void> {
  for (const changes of batches(writes.flatMap(({ ahead }) => ahead))) {
    await ledger.commit('part of a large value', () => changes);
  }
  // Twice the path, since a delete may also write a marker.
  const size = ({ ahead, ...write }: Write): number => sizeOf(write) + sizeOf(write.path) + FIXED_BYTES;
  for (const group of batches(writes, size)) {
    await ledger.commit('store', (head) => changesFor(ledger, group, head));
  }
}
