import { sql } from 'kysely';
import type { Position } from '#log';
import { KernelError, PROJECTION_NAMES, type ProjectionName } from '#protocol';
import { FORMAT, PROJECTIONS } from '../models/all.js';
import { MissingTable, type Transaction } from '../store/port.js';
import { createTable, dropTable, Table, tableName, type Place } from '../store/table.js';

/** One copy of one projection, with its checkpoint. */
export interface Build {
  /** Ends the names of its tables. No two builds share one. */
  generation: number;
  name: ProjectionName;
  format: number;
  /** A `ready` rebuild has reached the end of the log once, and now moves together with the live builds. */
  state: 'live' | 'building' | 'ready';
  position: Position | null;
  /** How many events of the log it has taken in. Positions cannot be compared, and these can. */
  events: number;
  /** The id of the log's first event. */
  origin: string | null;
}

/** Where a build met a damaged event. It takes in nothing more from that stream. */
export interface Stop {
  generation: number;
  stream: string;
  revision: number;
}

// Every release must be able to read `format` from this table.
const builds = new Table<Build>({
  name: 'builds',
  columns: {
    generation: 'integer',
    name: 'text',
    format: 'integer',
    state: 'text',
    position: 'text',
    events: 'integer',
    origin: 'text',
  },
  key: ['generation'],
});

const stops = new Table<Stop>({
  name: 'stops',
  columns: { generation: 'integer', stream: 'text', revision: 'integer' },
  key: ['stream', 'generation'],
});

const catalog = (transaction: Transaction): Place => ({ ...transaction, generation: 0 });

export function placeOf(transaction: Transaction, { generation }: Build): Place {
  return { ...transaction, generation };
}

/** Throws `MissingTable` unless the read models are set up in this release's format. */
export async function readBuilds(transaction: Transaction): Promise<Build[]> {
  const all = await builds.select(catalog(transaction)).selectAll().orderBy('generation').execute();
  const format = all[0]?.format ?? 0;
  if (format > FORMAT) {
    throw new KernelError(
      'UnsupportedFormat',
      `The read models have format ${format}, and this release reads format ${FORMAT}. Upgrade continuity-kernel, or give this release read models of its own.`,
    );
  }
  if (format < FORMAT) throw new MissingTable('they have an older format');
  return all;
}

export function liveBuild(all: readonly Build[], name: ProjectionName): Build {
  const build = all.find((each) => each.name === name && each.state === 'live');
  if (!build) throw new MissingTable(`there is no ${name} projection`);
  return build;
}

/** The builds as they stand now. */
export function requireBuilds(all: readonly Build[], wanted: readonly Build[]): Build[] {
  return wanted.map(({ generation, name }) => {
    const build = all.find((each) => each.generation === generation && each.name === name);
    if (build) return build;
    throw new KernelError(
      'Unavailable',
      `Another process ended this rebuild of ${name}. Run the replay again.`,
    );
  });
}

export function readStops(transaction: Transaction, where: Partial<Stop> = {}): Promise<Stop[]> {
  return stops
    .select(catalog(transaction))
    .selectAll()
    .where((match) => match.and(where))
    .orderBy('stream')
    .execute();
}

export function addStops(transaction: Transaction, found: readonly Stop[]): Promise<void> {
  return stops.insert(catalog(transaction), found);
}

export async function updateBuilds(
  transaction: Transaction,
  which: readonly Build[],
  values: Partial<Build>,
): Promise<void> {
  if (which.length === 0) return;
  const generations = which.map(({ generation }) => generation);
  const table = builds.name(catalog(transaction));
  await transaction.db
    .withTables<Record<string, Build>>()
    .updateTable(table)
    .set(values as never)
    .where(sql<boolean>`generation IN (${sql.join(generations)})`)
    .execute();
}

export async function createBuild(
  transaction: Transaction,
  name: ProjectionName,
  state: Build['state'],
  generation: number,
): Promise<Build> {
  const build: Build = { generation, name, format: FORMAT, state, position: null, events: 0, origin: null };
  await builds.insert(catalog(transaction), [build]);
  for (const table of PROJECTIONS[name].tables) await createTable(placeOf(transaction, build), table);
  return build;
}

export async function dropBuild(transaction: Transaction, { name, generation }: Build): Promise<void> {
  await builds.delete(catalog(transaction)).where('generation', '=', generation).execute();
  await stops.delete(catalog(transaction)).where('generation', '=', generation).execute();
  for (const table of PROJECTIONS[name].tables) await dropTable(transaction, tableName(table, generation));
}

async function listTables({ db, dialect }: Transaction): Promise<string[]> {
  const { rows } = await sql.raw<{ name: string }>(dialect.tableNames).execute(db);
  return rows.map(({ name }) => name);
}

/** Whether the catalog is in this release's format, and every table that it names exists. */
export async function isSetUp(transaction: Transaction): Promise<boolean> {
  const tables = new Set(await listTables(transaction));
  if (![builds, stops].every((table) => tables.has(table.name(catalog(transaction))))) return false;
  try {
    const all = await readBuilds(transaction);
    for (const name of PROJECTION_NAMES) liveBuild(all, name);
    return all.every(({ name, generation }) =>
      PROJECTIONS[name].tables.every((table) => tables.has(tableName(table, generation))),
    );
  } catch (error) {
    if (error instanceof MissingTable) return false;
    throw error;
  }
}

/** Replaces whatever is there with empty read models. */
export async function startAfresh(transaction: Transaction): Promise<void> {
  const ours = (await listTables(transaction)).filter((name) => /^[a-z_]+_\d+$/.test(name));
  for (const name of ours) await dropTable(transaction, name);
  for (const { definition } of [builds, stops]) await createTable(catalog(transaction), definition);
  for (const [index, name] of PROJECTION_NAMES.entries())
    await createBuild(transaction, name, 'live', index + 1);
}
