import type { Change, Mask, Migrator, Path } from '#protocol';
import { changeBytes, checkChangeSetBytes } from './bounds.js';
import { diffStates } from './diff.js';
import { migrate } from './migrate.js';
import { applyChanges, type State } from './state.js';

/** Looks up a path's ancestors, so that the cost does not grow with the mask. */
function maskTest(mask: Mask): (path: Path) => boolean {
  const prefixes = new Set(mask.prefixes);
  const paths = new Set(mask.paths);
  return (path) => {
    for (let end = path.length; end > 0; end = path.lastIndexOf('/', end - 1)) {
      if (prefixes.has(path.slice(0, end))) return true;
    }
    return prefixes.has('') || paths.has(path);
  };
}

/** The changes that give masked paths their values at the (migrated) checkpoint. Schemas stay current. */
export function restore(current: State, checkpoint: State, mask: Mask, migrator?: Migrator): Change[] {
  // Only values are read from the migrated checkpoint, so its salts need no nonce.
  const source = migrator
    ? applyChanges(checkpoint, migrate(checkpoint, migrator).changes, [], '')
    : checkpoint;
  const isMasked = maskTest(mask);
  const changes: Change[] = [];
  let bytes = 0;
  for (const { path, before, after } of diffStates(current, source)) {
    if (!isMasked(path)) continue;
    checkChangeSetBytes((bytes += changeBytes(path, before, after)));
    changes.push({ path, value: after });
  }
  return changes;
}
