import {
  CompiledQuery,
  sql,
  type DeleteQueryBuilder,
  type DeleteResult,
  type Kysely,
  type SelectQueryBuilder,
} from 'kysely';
import type { ColumnType, Transaction } from './port.js';

export type Cell = number | string | Buffer | null;
type Cells<Row> = { [Column in keyof Row]: Cell };
type Column<Row> = keyof Row & string;
type Schema<Row> = { row: Row };

/** A transaction, with the generation of the tables that it works on. */
export interface Place extends Transaction {
  readonly generation: number;
}

export interface Definition<Name extends string = string> {
  readonly name: string;
  readonly columns: Readonly<Record<Name, ColumnType>>;
  readonly key: readonly Name[];
  readonly indexes?: readonly (readonly Name[])[];
  /** Its rows may be large, so they are kept apart from the key's index. */
  readonly wide?: boolean;
}

const STATEMENT_ROWS = 100;
const STATEMENT_BYTES = 4 * 1024 * 1024;

export function* slices<T>(items: readonly T[], sizeOf: (item: T) => number = () => 0): Generator<T[]> {
  let slice: T[] = [];
  let bytes = 0;
  for (const item of items) {
    slice.push(item);
    bytes += sizeOf(item);
    if (slice.length < STATEMENT_ROWS && bytes < STATEMENT_BYTES) continue;
    yield slice;
    slice = [];
    bytes = 0;
  }
  if (slice.length > 0) yield slice;
}

function bytesOf(row: Record<string, Cell>): number {
  let bytes = 0;
  for (const cell of Object.values(row)) if (typeof cell === 'object') bytes += cell?.length ?? 0;
  return bytes;
}

function list(columns: readonly string[]): string {
  return columns.map((column) => `"${column}"`).join(', ');
}

function tuples({ dialect }: Place, rows: number, width: number): string {
  let text = '(';
  for (let cell = 1; cell < rows * width; cell++)
    text += dialect.placeholder(cell) + (cell % width === 0 ? '), (' : ', ');
  return `${text}${dialect.placeholder(rows * width)})`;
}

export function tableName({ name }: Definition, generation: number): string {
  return `${name}_${generation}`;
}

export async function createTable(place: Place, definition: Definition): Promise<void> {
  const { db, dialect, generation } = place;
  const { columns, key, indexes = [], wide } = definition;
  const name = tableName(definition, generation);
  const typed = Object.entries(columns).map(([column, type]) => `"${column}" ${dialect.types[type]}`);
  const statements = [
    `CREATE TABLE ${name} (${typed.join(', ')}, PRIMARY KEY (${list(key)})) ${wide ? '' : dialect.narrowTable}`,
    ...indexes.map((index, number) => `CREATE INDEX ${name}_index${number} ON ${name} (${list(index)})`),
  ];
  for (const statement of statements) await sql.raw(statement).execute(db);
}

export async function dropTable({ db }: Transaction, name: string): Promise<void> {
  await db.schema.dropTable(name).ifExists().execute();
}

/** Typed queries on a table whose name ends in its generation. Queries call it `row`. */
export class Table<Row extends Cells<Row>> {
  private readonly columns: readonly Column<Row>[];

  constructor(readonly definition: Definition<Column<Row>>) {
    this.columns = Object.keys(definition.columns) as Column<Row>[];
  }

  name({ generation }: Place): string {
    return tableName(this.definition, generation);
  }

  select(place: Place): SelectQueryBuilder<Schema<Row>, 'row', object> {
    return this.loose(place).selectFrom(`${this.name(place)} as row`);
  }

  delete(place: Place): DeleteQueryBuilder<Schema<Row>, 'row', DeleteResult> {
    return this.loose(place).deleteFrom(this.name(place)) as never;
  }

  insert(place: Place, rows: readonly Row[]): Promise<void> {
    return this.write(place, rows, '');
  }

  /** Inserts those that are not there yet. */
  add(place: Place, rows: readonly Row[]): Promise<void> {
    return this.write(place, rows, 'ON CONFLICT DO NOTHING');
  }

  /** Inserts or replaces. No two of the rows may share a key. */
  put(place: Place, rows: readonly Row[]): Promise<void> {
    const { key } = this.definition;
    const newer = this.columns
      .filter((column) => !key.includes(column))
      .map((column) => `"${column}" = excluded."${column}"`);
    return this.write(place, rows, `ON CONFLICT (${list(key)}) DO UPDATE SET ${newer.join(', ')}`);
  }

  /** Resolves to how many rows matched. */
  async update(place: Place, where: Partial<Row>, values: Partial<Row>): Promise<number> {
    const { numUpdatedRows } = await this.loose(place)
      .updateTable(this.name(place))
      .set(values as Record<string, Cell>)
      .where((match) => match.and(where as Record<string, Cell>))
      .executeTakeFirstOrThrow();
    return Number(numUpdatedRows);
  }

  /** The query builder would make a node of every cell, so this statement is written out, once for all full slices. */
  private async write(place: Place, rows: readonly Row[], ending: string): Promise<void> {
    const { columns } = this;
    const texts = new Map<number, string>();
    for (const slice of slices(rows, bytesOf)) {
      const text =
        texts.get(slice.length) ??
        `INSERT INTO ${this.name(place)} (${list(columns)}) VALUES ${tuples(place, slice.length, columns.length)} ${ending}`;
      texts.set(slice.length, text);
      const cells: Cell[] = [];
      for (const row of slice) for (const column of columns) cells.push(row[column]);
      await place.db.executeQuery(CompiledQuery.raw(text, cells));
    }
  }

  private loose({ db }: Place): Kysely<Record<string, Record<string, Cell>>> {
    return db;
  }
}
