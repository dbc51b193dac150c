import type { Item } from '@langchain/langgraph-checkpoint';
import { KernelError, type Branch, type StoredRecord } from '#sdk';
import {
  compareOrders,
  itemPath,
  kindOf,
  namespacePath,
  pastItems,
  readable,
  type ItemRecord,
  type MarkerRecord,
  type Order,
} from './layout.js';

const NAMESPACE_PAGE = 50;

/** Puts together the values that are stored in parts. `records` must all be from one head. */
function itemsAmong(records: readonly StoredRecord[]): ItemRecord[] {
  const parts = new Map(records.map(({ path, value }) => [path, value]));
  return records.flatMap(({ path, value }) => {
    if (kindOf(path) !== 'item') return [];
    const item = readable<ItemRecord>(value);
    if (!item.parts) return item;
    const { id, count } = item.parts;
    const texts = Array.from({ length: count }, (_, index) => parts.get(`${path}/${id}/${index}`));
    if (texts.every((text) => typeof text === 'string')) {
      return { ...item, value: JSON.parse(texts.join('')) as ItemRecord['value'] };
    }
    throw new KernelError(
      'DamagedStore',
      `A part of ${JSON.stringify(path)} was changed or deleted outside the store. Bring it back with \`ck restore\`.`,
    );
  });
}

export function toItem({ namespace, key, value = {}, createdAt, updatedAt }: ItemRecord): Item {
  return { namespace, key, value, createdAt: new Date(createdAt), updatedAt: new Date(updatedAt) };
}

export async function readItem(
  branch: Branch,
  namespace: string[],
  key: string,
): Promise<ItemRecord | undefined> {
  const path = itemPath(namespace, key);
  const item = readable<ItemRecord | undefined>(await branch.get(path));
  return item?.parts ? itemsAmong(await branch.list(path))[0] : item;
}

/** In the order of LangGraph's in-memory store: namespaces by first use, then items by creation. */
export async function readItems(branch: Branch, prefix: string[]): Promise<ItemRecord[]> {
  const records = await branch.list(namespacePath(prefix));
  const firstUse = new Map<string, Order>();
  for (const { path, value } of records) {
    if (kindOf(path) === 'other') continue;
    const { namespace, order } = readable<MarkerRecord>(value);
    const known = firstUse.get(namespace.join(':'));
    if (!known || compareOrders(order, known) < 0) firstUse.set(namespace.join(':'), order);
  }
  return itemsAmong(records)
    .map((item) => ({ item, since: firstUse.get(item.namespace.join(':')) ?? item.order }))
    .sort((a, b) => compareOrders(a.since, b.since) || compareOrders(a.item.order, b.item.order))
    .map(({ item }) => item);
}

/** Skips the rest of a namespace's items after each page, so the cost follows the number of namespaces. */
export async function readNamespaces(branch: Branch, prefix: string[]): Promise<string[][]> {
  const found = new Map<string, string[]>();
  for (let after: string | undefined; ;) {
    const page = await branch.list(namespacePath(prefix), { after, limit: NAMESPACE_PAGE });
    for (const { path, value } of page) {
      if (kindOf(path) === 'other') continue;
      const { namespace } = readable<MarkerRecord>(value);
      found.set(namespace.join(':'), namespace);
    }
    const last = page[NAMESPACE_PAGE - 1]?.path;
    if (last === undefined) return [...found.values()];
    const skipped = kindOf(last) === 'item' ? pastItems(last) : last;
    after = skipped > last ? skipped : last;
  }
}
