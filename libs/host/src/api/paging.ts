import { parseCanonical, type Difference, type Json, type JsonText, type Path } from '#protocol';

/** A page ends early at this size, since a thousand records may be half a gigabyte. */
export const PAGE_CHARACTERS = 4 * 1024 * 1024;

export interface Page<T, Key> {
  readonly items: T[];
  /** The last item's key, if more follow. */
  readonly next?: Key;
}

export function pageOf<T, Key>(
  all: Iterable<T>,
  limit: number,
  keyOf: (item: T) => Key,
  sizeOf: (item: T) => number = () => 0,
): Page<T, Key> {
  const items: T[] = [];
  let size = 0;
  for (const item of all) {
    const last = items.at(-1);
    if (last !== undefined && (items.length === limit || size > PAGE_CHARACTERS))
      return { items, next: keyOf(last) };
    items.push(item);
    size += sizeOf(item);
  }
  return { items };
}

export function valueOf(text: JsonText | null | undefined): Json | undefined {
  return text === undefined || text === null ? undefined : parseCanonical(text);
}

export interface TextDifference {
  readonly path: Path;
  readonly before?: JsonText | null;
  readonly after?: JsonText;
}

export function pageOfDifferences(all: Iterable<TextDifference>, limit: number): Page<Difference, Path> {
  const { items, next } = pageOf(
    all,
    limit,
    ({ path }) => path,
    ({ before, after }) => (before?.length ?? 0) + (after?.length ?? 0),
  );
  return {
    items: items.map(({ path, before, after }) => ({ path, before: valueOf(before), after: valueOf(after) })),
    next,
  };
}
