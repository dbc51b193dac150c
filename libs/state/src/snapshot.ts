import { isJsonObject, type Json, type SchemaChange } from '#protocol';
import { DerivationError } from './errors.js';
import { EMPTY_STATE, listComponents, withLeaves, type State } from './state.js';
import { Leaf, leavesOf } from './trie.js';

/** For each component `{component, schema}`, then `[path, nonce, text or null]` for each record or tombstone. */
export function* exportState(state: State): Iterable<Json> {
  for (const { name, schema } of listComponents(state)) {
    yield { component: name, schema };
    for (const leaf of leavesOf(state.components.get(name)?.trie)) {
      yield [leaf.path, leaf.nonce, leaf.value ?? null];
    }
  }
}

/** Rows carry no digests, so the result's root vouches for all of them. Compare it with the head's. */
export function importState(rows: Iterable<Json>): State {
  const leaves: Leaf[] = [];
  const schemas: SchemaChange[] = [];
  const nonces = new Map<string, string>();
  for (const row of rows) {
    if (isJsonObject(row) && typeof row.component === 'string' && row.schema !== undefined) {
      schemas.push({ component: row.component, schema: row.schema });
      continue;
    }
    const [path, nonce, value] = Array.isArray(row) && row.length === 3 ? row : [];
    if (
      typeof path !== 'string' ||
      typeof nonce !== 'string' ||
      (value !== null && typeof value !== 'string')
    ) {
      throw new DerivationError(
        `Row ${leaves.length + schemas.length + 1} of the snapshot is malformed. Delete the snapshot; the log can rebuild it.`,
      );
    }
    // Records of one proposal share one string again, as they did before the export.
    if (!nonces.has(nonce)) nonces.set(nonce, nonce);
    leaves.push(new Leaf(path, value ?? undefined, nonces.get(nonce) ?? nonce));
  }
  return withLeaves(EMPTY_STATE, leaves, schemas);
}
