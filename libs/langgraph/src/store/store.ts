import {
  BaseStore,
  validateNamespace,
  type Operation,
  type OperationResults,
  type PutOperation,
  type SearchItem,
  type SearchOperation,
} from '@langchain/langgraph-checkpoint';
import { KernelError, type Client } from '#sdk';
import { Ledger } from '../ledger.js';
import { refuseOthers } from '../options.js';
import { fixedPrefix, passesFilter, selectNamespaces } from './matching.js';
import { rank } from './ranking.js';
import { readItem, readItems, readNamespaces, toItem } from './reads.js';
import { commitWrites, writesOf } from './writes.js';

export interface StoreOptions {
  subject: string;
  /** The subject's branch that holds the items. The default is `store`. */
  branch?: string;
}

const isPut = (operation: Operation): operation is PutOperation => 'value' in operation;

/** `batch` can be called without the checks of `get` and `put`, and the layout depends on them. */
function validate(operation: Operation): void {
  if ('namespacePrefix' in operation) {
    validateNamespace(operation.namespacePrefix, { allowEmpty: true, allowReservedRoot: true });
  } else if ('namespace' in operation) {
    validateNamespace(operation.namespace, { allowReservedRoot: true });
    if (typeof operation.key !== 'string')
      throw new KernelError('InvalidInput', "An item's key is a string.");
  }
}

/** A LangGraph store. Each item is a record, so grants and policy can tell namespaces and values apart. */
export class ContinuityStore extends BaseStore {
  readonly #ledger: Ledger;

  constructor(ck: Client, { subject, branch = 'store', ...others }: StoreOptions) {
    super();
    refuseOthers('ContinuityStore', others, 'subject, branch');
    this.#ledger = new Ledger(ck, [subject, branch]);
  }

  /** Reads see the store as it was before the batch's own writes. */
  async batch<Op extends readonly Operation[]>(operations: Op): Promise<OperationResults<Op>> {
    operations.forEach(validate);
    const writes = writesOf(operations.filter(isPut));
    const results = await Promise.all(operations.map((operation) => this.#answer(operation)));
    if (writes.length > 0) await this.#ledger.inTurn(() => commitWrites(this.#ledger, writes));
    return results as OperationResults<Op>;
  }

  async #answer(operation: Operation): Promise<unknown> {
    if (isPut(operation)) return null;
    if ('namespacePrefix' in operation) return this.#search(operation);
    if ('namespace' in operation) {
      const item = await this.#ledger.read((branch) => readItem(branch, operation.namespace, operation.key));
      return item ? toItem(item) : null;
    }
    const all = await this.#ledger.read((branch) => readNamespaces(branch, fixedPrefix(operation)));
    return selectNamespaces(all ?? [], operation);
  }

  async #search({
    namespacePrefix,
    filter,
    query,
    offset = 0,
    limit = 10,
  }: SearchOperation): Promise<SearchItem[]> {
    const all = (await this.#ledger.read((branch) => readItems(branch, namespacePrefix))) ?? [];
    const items = all.filter(({ value }) => passesFilter(value ?? {}, filter ?? {}));
    const found = query?.trim() ? rank(items, query) : items.map((item) => ({ item, score: undefined }));
    return found.slice(offset, offset + limit).map(({ item, score }) => ({ ...toItem(item), score }));
  }
}
