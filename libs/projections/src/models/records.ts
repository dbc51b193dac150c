import { sql } from 'kysely';
import type { BranchName, Head, JsonText, Path, Prefix } from '#protocol';
import { branchKey, fromKey, joined, toKey, under } from '../store/encoding.js';
import { slices, Table, type Place } from '../store/table.js';
import { isCommit, type Projection } from './projection.js';
import { termsOf, wordsOf } from './words.js';

interface RecordRow {
  branch: string;
  path: Buffer;
  words: Buffer;
  value: Buffer;
}

const records = new Table<RecordRow>({
  name: 'records',
  columns: { branch: 'text', path: 'bytes', words: 'bytes', value: 'bytes' },
  key: ['branch', 'path'],
  wide: true,
});

/** The head that each branch's records stand at. */
const recordHeads = new Table<{ branch: string } & Head>({
  name: 'record_heads',
  columns: { branch: 'text', digest: 'text', seq: 'integer' },
  key: ['branch'],
});

export const recordsProjection: Projection = {
  tables: [records.definition, recordHeads.definition],
  plan({ events }) {
    const branches = new Map<string, { head: Head; values: Map<Path, JsonText | undefined> }>();
    for (const { branch, event } of events) {
      if (!isCommit(event)) continue;
      const values = branches.get(branch)?.values ?? new Map<Path, JsonText | undefined>();
      for (const { path, value } of event.content.changes) values.set(path, value);
      branches.set(branch, { head: event.head, values });
    }
    const written: RecordRow[] = [];
    const deleted = [...branches].map(([branch, { values }]) => {
      const paths: Buffer[] = [];
      for (const [path, value] of values) {
        if (value === undefined) paths.push(toKey(path));
        else
          written.push({ branch, path: toKey(path), words: wordsOf(path, value), value: Buffer.from(value) });
      }
      return { branch, paths };
    });
    const heads = [...branches].map(([branch, { head }]) => ({ branch, ...head }));
    return async (place) => {
      await recordHeads.put(place, heads);
      await records.put(place, written);
      for (const { branch, paths } of deleted) {
        for (const slice of slices(paths)) {
          await records.delete(place).where('branch', '=', branch).where('path', 'in', slice).execute();
        }
      }
    };
  },
};

export interface SearchQuery {
  readonly branch: BranchName;
  readonly text: string;
  readonly prefixes: readonly Prefix[];
  readonly after?: Path;
  readonly limit: number;
  /** The results end with the value that takes them past this size. */
  readonly bytes?: number;
}

export interface SearchResult {
  readonly head: Head | undefined;
  readonly records: { path: Path; value: JsonText }[];
  /** Set if more follow that `bytes` left out. */
  readonly cut?: true;
}

export async function searchRecords(place: Place, query: SearchQuery): Promise<SearchResult> {
  const branch = branchKey(query.branch);
  const head = await recordHeads
    .select(place)
    .select(['digest', 'seq'])
    .where('branch', '=', branch)
    .executeTakeFirst();
  const terms = termsOf(query.text).map((term) => place.dialect.contains('words', term));
  if (!head || terms.length === 0) return { head, records: [] };
  const ofBranch = records.select(place).where('branch', '=', branch).orderBy('path');
  // Sizes come first, since a page's worth of matches may be half a gigabyte.
  const found = await ofBranch
    .select(['path', sql<number>`length(value)`.as('size')])
    .where('path', '>', toKey(query.after ?? ''))
    .where(under('path', query.prefixes))
    .where(joined('AND', terms))
    .limit(query.limit)
    .execute();
  const paths: Buffer[] = [];
  let room = query.bytes ?? Infinity;
  for (const { path, size } of found) {
    paths.push(path);
    if ((room -= size) < 0) break;
  }
  if (paths.length === 0) return { head, records: [] };
  const rows = await ofBranch.select(['path', 'value']).where('path', 'in', paths).execute();
  return {
    head,
    records: rows.map(({ path, value }) => ({ path: fromKey(path), value: value.toString() })),
    ...(paths.length < found.length && { cut: true }),
  };
}
