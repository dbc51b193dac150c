import { sql } from 'kysely';
import { authorOf } from '#kernel';
import { LISTED_PATHS, type BranchName, type Did, type Head, type LogEntry, type Prefix } from '#protocol';
import { branchKey, fromKey, pack, toKey, under, unpack } from '../store/encoding.js';
import { Table, type Place } from '../store/table.js';
import { isCommit, type CommitEvent, type Projection } from './projection.js';

/** A busy prefix fills a page from this many commits, and a quiet one is found faster by its path. */
const RECENT_COMMITS = 2000;

interface CommitRow {
  branch: string;
  seq: number;
  revision: number;
  author: Did;
  entry: Buffer;
}

interface ChangeRow {
  branch: string;
  seq: number;
  path: Buffer;
}

const commits = new Table<CommitRow>({
  name: 'lineage',
  columns: { branch: 'text', seq: 'integer', revision: 'integer', author: 'text', entry: 'bytes' },
  key: ['branch', 'seq'],
  indexes: [['branch', 'author', 'seq']],
  wide: true,
});

const changes = new Table<ChangeRow>({
  name: 'lineage_paths',
  columns: { branch: 'text', seq: 'integer', path: 'bytes' },
  key: ['branch', 'seq', 'path'],
  indexes: [['branch', 'path', 'seq']],
});

function logEntryOf({ receipt, head, note, content }: CommitEvent): LogEntry {
  const { core, row } = receipt.prospective;
  const author = authorOf(receipt);
  return {
    head,
    parent: core.parent.type === 'AcceptedParent' ? core.parent.digest : null,
    id: receipt.id,
    kind: core.kind,
    author,
    reviewer: author === receipt.principal ? undefined : receipt.principal,
    writer: row.writer ?? receipt.principal,
    epoch: core.epoch,
    time: core.time,
    note,
    auxRef: core.auxRef,
    changed: content.changes.length,
    paths: content.changes
      .map(({ path }) => path)
      .sort()
      .slice(0, LISTED_PATHS),
    effects: content.effects.length,
    schemas: content.schemas.length,
    authority: [...new Set(content.authority.map(({ op }) => op))],
  };
}

export const lineageProjection: Projection = {
  tables: [commits.definition, changes.definition],
  plan({ events }) {
    const commitRows: CommitRow[] = [];
    const changeRows: ChangeRow[] = [];
    for (const { branch, revision, event } of events) {
      if (!isCommit(event)) continue;
      const entry = logEntryOf(event);
      const { seq } = event.head;
      commitRows.push({ branch, seq, revision, author: entry.author, entry: pack(entry) });
      for (const { path } of event.content.changes) changeRows.push({ branch, seq, path: toKey(path) });
    }
    return async (place) => {
      await commits.insert(place, commitRows);
      await changes.insert(place, changeRows);
    };
  },
};

export interface LogQuery {
  readonly branch: BranchName;
  readonly prefixes: readonly Prefix[];
  readonly author?: Did;
  /** A seq. */
  readonly before?: number;
  readonly limit: number;
}

export async function listCommits(place: Place, query: LogQuery): Promise<LogEntry[]> {
  const { prefixes, author, before = Number.MAX_SAFE_INTEGER, limit } = query;
  const branch = branchKey(query.branch);
  const ofBranch = commits.select(place).where('branch', '=', branch).orderBy('seq', 'desc');
  let wanted = ofBranch.where('seq', '<', before);
  if (author !== undefined) wanted = wanted.where('author', '=', author);
  if (prefixes.includes('')) {
    return (await wanted.select('entry').limit(limit).execute()).map(({ entry }) => unpack<LogEntry>(entry));
  }
  const newest = await wanted.select('seq').limit(1).executeTakeFirst();
  const counts = newest ? await countChanges(place, query, newest.seq) : new Map<number, number>();
  if (counts.size === 0) return [];
  const rows = await ofBranch
    .select('entry')
    .where('seq', 'in', [...counts.keys()])
    .execute();
  const entries = rows.map(({ entry }) => unpack<LogEntry>(entry));
  const narrowed = new Map<number, LogEntry>();
  for (const entry of entries) {
    const changed = counts.get(entry.head.seq) ?? 0;
    if (changed < entry.changed) narrowed.set(entry.head.seq, Object.assign(entry, { changed, paths: [] }));
  }
  if (narrowed.size === 0) return entries;
  const ranked = changes
    .select(place)
    .select(['seq', 'path', sql<number>`row_number() OVER (PARTITION BY seq ORDER BY path)`.as('nth')])
    .where('branch', '=', branch)
    .where('seq', 'in', [...narrowed.keys()])
    .where(under('path', prefixes));
  const first = sql<ChangeRow>`SELECT seq, path FROM ${ranked} AS ranked WHERE nth <= ${LISTED_PATHS} ORDER BY path`;
  for (const { seq, path } of (await first.execute(place.db)).rows)
    narrowed.get(seq)?.paths.push(fromKey(path));
  return entries;
}

/** For the newest matching commits up to `newest`, how many paths under the prefixes each changed. */
async function countChanges(place: Place, query: LogQuery, newest: number): Promise<Map<number, number>> {
  const { prefixes, author, limit } = query;
  let matching = changes
    .select(place)
    .where('branch', '=', branchKey(query.branch))
    .where(under('path', prefixes));
  if (author !== undefined) {
    matching = matching.where(
      sql<boolean>`EXISTS (SELECT 1 FROM ${sql.table(commits.name(place))} AS made
        WHERE made.branch = "row".branch AND made.seq = "row".seq AND made.author = ${author})`,
    );
  }
  const counts = new Map<number, number>();
  const oldestRecent = newest - RECENT_COMMITS;
  // The sum hides seq from the planner, which then takes the index by path.
  const passes = [
    { seq: sql<number>`seq`, from: oldestRecent, to: newest },
    { seq: sql<number>`seq + 0`, from: 0, to: oldestRecent - 1 },
  ];
  for (const { seq, from, to } of passes) {
    if (to < 0 || counts.size === limit) break;
    const rows = await matching
      .select([seq.as('commit'), sql<number>`count(*)`.as('changed')])
      .where(seq, '>=', from)
      .where(seq, '<=', to)
      .groupBy(seq)
      .orderBy(seq, 'desc')
      .limit(limit - counts.size)
      .execute();
    for (const { commit, changed } of rows) counts.set(commit, changed);
  }
  return counts;
}

export async function findCommit(
  place: Place,
  branch: BranchName,
  seq: number,
): Promise<{ head: Head; revision: number } | undefined> {
  const row = await commits
    .select(place)
    .select(['entry', 'revision'])
    .where('branch', '=', branchKey(branch))
    .where('seq', '=', seq)
    .executeTakeFirst();
  return row && { head: unpack<LogEntry>(row.entry).head, revision: row.revision };
}
