import type { Change, Import, JsonText, Path } from '#protocol';
import { bytesOf, changeBytes, checkChangeSetBytes } from './bounds.js';
import { DerivationError, quote } from './errors.js';
import { getRecord, type State } from './state.js';

export interface Conflict {
  readonly path: Path;
  readonly base: JsonText | undefined;
  readonly ours: JsonText | undefined;
  readonly theirs: JsonText | undefined;
}

/** Three-way, by whole record. Where both sides changed a record differently, it reports and does not pick. */
export function mergeImports(
  target: State,
  imports: readonly Import[],
): { changes: Change[]; conflicts: Conflict[] } {
  const changes: Change[] = [];
  const conflicts: Conflict[] = [];
  const seen = new Set<Path>();
  let bytes = 0;
  for (const { path, base, value: theirs } of imports) {
    if (seen.has(path))
      throw new DerivationError(`The record ${quote(path)} is imported twice. List it once.`);
    seen.add(path);
    // A merge's event holds every import with its base, whether or not it changes the target.
    checkChangeSetBytes((bytes += changeBytes(path, undefined, theirs) + bytesOf(base)));
    const ours = getRecord(target, path);
    if (theirs === base || theirs === ours) continue;
    if (ours === base) changes.push({ path, value: theirs });
    else conflicts.push({ path, base, ours, theirs });
  }
  return { changes, conflicts };
}
