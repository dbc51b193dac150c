import { setImmediate as letOthersRun } from 'node:timers/promises';
import { sql } from 'kysely';
import { PAGE_LIMIT } from '#protocol';
import { PROJECTIONS } from '../models/all.js';
import { listBranches } from '../models/heads.js';
import { branchKey, fromKey } from '../store/encoding.js';
import type { Transaction } from '../store/port.js';
import { tableName, type Cell, type Definition } from '../store/table.js';
import { liveBuild, readBuilds, readStops, requireBuilds, type Build } from './catalog.js';
import type { Projector } from './projector.js';

type Row = Record<string, Cell>;

const PAGE_ROWS = 200;

function compareCells(a: Cell = null, b: Cell = null): number {
  if (Buffer.isBuffer(a) && Buffer.isBuffer(b)) return a.compare(b);
  return a === b ? 0 : (a ?? '') < (b ?? '') ? -1 : 1;
}

async function readRows(
  { db }: Transaction,
  table: Definition,
  { generation }: Build,
  after?: Row,
): Promise<Row[]> {
  const key = sql.join(table.key.map((column) => sql.ref(column)));
  const rest = after ? sql`WHERE (${key}) > (${sql.join(table.key.map((column) => after[column]))})` : sql``;
  const name = sql.table(tableName(table, generation));
  return (await sql<Row>`SELECT * FROM ${name} ${rest} ORDER BY ${key} LIMIT ${PAGE_ROWS}`.execute(db)).rows;
}

/** Each page is read at one checkpoint for both builds, and briefly, so that writers and readers go on. */
async function atOneCheckpoint<T>(
  projector: Projector,
  fresh: Build,
  read: (transaction: Transaction, build: Build) => Promise<T>,
): Promise<{ live: T; rebuilt: T }> {
  for (;;) {
    const both = await projector.store.read(async (transaction) => {
      const all = await readBuilds(transaction);
      const live = liveBuild(all, fresh.name);
      if (requireBuilds(all, [fresh])[0]?.position !== live.position) return undefined;
      return { live: await read(transaction, live), rebuilt: await read(transaction, fresh) };
    });
    if (both) return both;
    await projector.catchUp();
  }
}

function differenceIn(
  table: Definition,
  live: Row[],
  rebuilt: Row[],
): { row: Row; problem: string } | undefined {
  const extra = 'is in the live projection, and the log does not give it';
  const missing = 'is missing from the live projection';
  for (const [index, wanted] of rebuilt.entries()) {
    const found = live[index];
    if (!found) return { row: wanted, problem: missing };
    const differs = (column: string): boolean => compareCells(found[column], wanted[column]) !== 0;
    const key = table.key.find(differs);
    if (key !== undefined) {
      return compareCells(found[key], wanted[key]) < 0
        ? { row: found, problem: extra }
        : { row: wanted, problem: missing };
    }
    const column = Object.keys(table.columns).find(differs);
    if (column !== undefined) return { row: found, problem: `differs in the column ${column}` };
  }
  const row = live[rebuilt.length];
  return row && { row, problem: extra };
}

async function branchNamed(projector: Projector, key: string): Promise<string> {
  for (let after: string | undefined; ;) {
    const page = await projector.read('heads', undefined, (place) =>
      listBranches(place, { after, limit: PAGE_LIMIT }),
    );
    const found = page.find(({ branch }) => branchKey(branch) === key);
    if (found || page.length < PAGE_LIMIT) return found?.branch ?? key;
    after = page.at(-1)?.branch;
  }
}

async function describeKey(projector: Projector, table: Definition, row: Row): Promise<string> {
  const parts = table.key.map(async (column) => {
    const cell = row[column];
    if (Buffer.isBuffer(cell)) return `${column} ${JSON.stringify(fromKey(cell))}`;
    return `${column} ${JSON.stringify(column === 'branch' ? await branchNamed(projector, String(cell)) : cell)}`;
  });
  return (await Promise.all(parts)).join(', ');
}

/** In words, the first way in which the live projection is not like its rebuild. */
export async function firstDifference(
  projector: Projector,
  fresh: Build,
  signal?: AbortSignal,
): Promise<string | undefined> {
  const stops = await atOneCheckpoint(projector, fresh, async (transaction, { generation }) =>
    (await readStops(transaction, { generation })).map(
      ({ stream, revision }) => `Event ${revision} of ${stream}`,
    ),
  );
  const damaged = stops.rebuilt.find((stop) => !stops.live.includes(stop));
  if (damaged) return `${damaged} is damaged in the log, and was whole when it was projected.`;
  const mended = stops.live.find((stop) => !stops.rebuilt.includes(stop));
  if (mended) return `${mended} is whole in the log, and was damaged when it was projected.`;
  for (const table of PROJECTIONS[fresh.name].tables) {
    for (let after: Row | undefined, more = true; more; await letOthersRun()) {
      signal?.throwIfAborted();
      const { live, rebuilt } = await atOneCheckpoint(projector, fresh, (transaction, build) =>
        readRows(transaction, table, build, after),
      );
      const found = differenceIn(table, live, rebuilt);
      if (found)
        return `In ${table.name}, the row with ${await describeKey(projector, table, found.row)} ${found.problem}.`;
      after = live.at(-1);
      more = live.length === PAGE_ROWS;
    }
  }
  return undefined;
}
