import { firstSegment, isUnder, type JsonText, type Path, type Prefix } from '#protocol';
import { comparePaths } from './path-index.js';
import type { State } from './state.js';
import { compareTries } from './trie.js';

export interface Difference {
  readonly path: Path;
  readonly before: JsonText | undefined;
  readonly after: JsonText | undefined;
}

/** The records whose values differ, in path order. Salts and tombstones make no difference. */
export function diffStates(from: State, to: State, prefix: Prefix = ''): Iterable<Difference> {
  const names = prefix === '' ? [...from.components.keys(), ...to.components.keys()] : [firstSegment(prefix)];
  const differences: Difference[] = [];
  for (const name of new Set(names)) {
    compareTries(from.components.get(name)?.trie, to.components.get(name)?.trie, (path, before, after) => {
      if (before !== after && isUnder(path, prefix)) differences.push({ path, before, after });
    });
  }
  return differences.sort((a, b) => comparePaths(a.path, b.path));
}
