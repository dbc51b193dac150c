import { EmptyBTree } from 'sorted-btree';
import type { JsonText, Path, Prefix } from '#protocol';

/** The live records in path order. `clone` takes constant time, and later writes copy only their nodes. */
export interface PathIndex {
  get(path: Path): JsonText | undefined;
  set(path: Path, value: JsonText): void;
  delete(path: Path): void;
  clone(): PathIndex;
  entries(lowest?: Path): Iterable<[Path, JsonText]>;
}

export interface LiveRecord {
  readonly path: Path;
  readonly value: JsonText;
}

/** The one order of paths and component names: by UTF-16 code unit, as JCS orders keys. */
export function comparePaths(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

// The package is CommonJS, and Node and bundlers disagree on what its default export is.
const BTree = EmptyBTree.constructor as new (entries: [], compare: typeof comparePaths) => PathIndex;

export const EMPTY_INDEX: PathIndex = new BTree([], comparePaths);

export function* recordsUnder(index: PathIndex, prefix: Prefix, after = ''): Generator<LiveRecord> {
  // Siblings such as `t/red!x` sort between `t/red` and `t/red/…`, so those are two separate ranges.
  const own = prefix > after ? index.get(prefix) : undefined;
  if (own !== undefined) yield { path: prefix, value: own };
  const below = prefix === '' ? '' : `${prefix}/`;
  for (const [path, value] of index.entries(after > below ? after : below)) {
    if (!path.startsWith(below)) return;
    if (path !== after) yield { path, value };
  }
}
