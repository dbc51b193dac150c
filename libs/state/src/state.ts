import {
  canonicalJson,
  digestBytes,
  firstSegment,
  parseCanonical,
  type Change,
  type Digest,
  type Json,
  type JsonText,
  type Path,
  type Prefix,
  type SchemaChange,
} from '#protocol';
import { rootDigest, type ComponentSummary } from './digests.js';
import { comparePaths, EMPTY_INDEX, recordsUnder, type LiveRecord, type PathIndex } from './path-index.js';
import { findLeaf, Leaf, withLeaf, type Trie } from './trie.js';

export interface PinnedSchema {
  readonly schema: Json;
  readonly digest: Digest;
}

interface Component {
  readonly pinned: PinnedSchema;
  readonly trie: Trie | undefined;
}

/** Immutable; a successor shares all that did not change. Other libraries use the functions, not the fields. */
export interface State {
  /** Only components with a record, a tombstone or a schema other than `true`. */
  readonly components: ReadonlyMap<string, Component>;
  readonly index: PathIndex;
}

export const EMPTY_STATE: State = { components: new Map(), index: EMPTY_INDEX };

/** Keeps a copy, so that the caller's object cannot drift from the digest. */
export function pinSchema(schema: Json): PinnedSchema {
  const text = canonicalJson(schema);
  return { schema: parseCanonical(text), digest: digestBytes('ComponentSchemaV1', text) };
}

const ANY_JSON = pinSchema(true);
const roots = new WeakMap<State, Digest>();

function orderedComponents(state: State): [string, Component][] {
  return [...state.components].sort(([a], [b]) => comparePaths(a, b));
}

export function summarize(state: State): ComponentSummary[] {
  return orderedComponents(state).map(([name, { pinned, trie }]) => ({
    name,
    schema: pinned.digest,
    root: trie?.digest ?? null,
  }));
}

export function stateRoot(state: State): Digest {
  let root = roots.get(state);
  if (root === undefined) roots.set(state, (root = rootDigest(summarize(state))));
  return root;
}

export function getRecord(state: State, path: Path): JsonText | undefined {
  return state.index.get(path);
}

/** The salted `RecordV1` digest of a record or tombstone. */
export function getRecordDigest(state: State, path: Path): Digest | undefined {
  return findLeaf(state.components.get(firstSegment(path))?.trie, path)?.record;
}

/** The live records under a prefix, in path order. To resume, pass the last path seen as `after`. */
export function listRecords(state: State, prefix: Prefix, after?: Path): Iterable<LiveRecord> {
  return recordsUnder(state.index, prefix, after);
}

export function schemaOf(state: State, component: string): PinnedSchema {
  return state.components.get(component)?.pinned ?? ANY_JSON;
}

export function listComponents(state: State): { name: string; schema: Json; digest: Digest }[] {
  return orderedComponents(state).map(([name, { pinned }]) => ({ name, ...pinned }));
}

export function withLeaves(state: State, leaves: readonly Leaf[], schemas: readonly SchemaChange[]): State {
  if (leaves.length === 0 && schemas.length === 0) return state;
  const components = new Map(state.components);
  const index = state.index.clone();
  for (const leaf of leaves) {
    const name = firstSegment(leaf.path);
    const component = components.get(name);
    components.set(name, { pinned: component?.pinned ?? ANY_JSON, trie: withLeaf(component?.trie, leaf) });
    if (leaf.value === undefined) index.delete(leaf.path);
    else index.set(leaf.path, leaf.value);
  }
  for (const { component, schema } of schemas) {
    const trie = components.get(component)?.trie;
    if (schema === true && trie === undefined) components.delete(component);
    else components.set(component, { pinned: pinSchema(schema), trie });
  }
  return { components, index };
}

/** The fold. It validates nothing, so that replay never depends on the interpreter. */
export function applyChanges(
  state: State,
  changes: readonly Change[],
  schemas: readonly SchemaChange[],
  nonce: string,
): State {
  const leaves = changes.map(({ path, value }) => new Leaf(path, value, nonce));
  return withLeaves(state, leaves, schemas);
}
