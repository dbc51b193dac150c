import { PAGE_LIMIT } from '#protocol';

/** Follows `next` through pages, up to `limit` items. */
export async function* paged<T, Key>(
  limit: number | undefined,
  start: Key | undefined,
  fetchPage: (
    cursor: Key | undefined,
    limit: number,
  ) => Promise<[items: readonly T[], next: Key | undefined]>,
): AsyncGenerator<T> {
  for (let left = limit ?? Infinity, cursor = start; left > 0;) {
    const [items, next] = await fetchPage(cursor, Math.min(left, PAGE_LIMIT));
    yield* items;
    if (next === undefined) return;
    left -= items.length;
    cursor = next;
  }
}

/** Results that arrive in pages. Await it for an array, or iterate with `for await` to hold one page at a time. */
export class Listing<T> implements AsyncIterable<T>, PromiseLike<T[]> {
  readonly #items: () => AsyncIterable<T>;

  /** @internal */
  constructor(items: () => AsyncIterable<T>) {
    this.#items = items;
  }

  [Symbol.asyncIterator](): AsyncIterator<T> {
    return this.#items()[Symbol.asyncIterator]();
  }

  then<A = T[], B = never>(
    fulfilled?: ((items: T[]) => A | PromiseLike<A>) | null,
    rejected?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.#collect().then(fulfilled, rejected);
  }

  catch<B = never>(rejected?: ((error: unknown) => B | PromiseLike<B>) | null): Promise<T[] | B> {
    return this.#collect().catch(rejected);
  }

  async #collect(): Promise<T[]> {
    const all: T[] = [];
    for await (const item of this) all.push(item);
    return all;
  }
}

export function listing<T, Key>(...args: Parameters<typeof paged<T, Key>>): Listing<T> {
  return new Listing(() => paged(...args));
}
