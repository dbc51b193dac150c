import {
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

const STATEMENT_ROWS = 250;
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

export function tableName({ name }: Definition, generation: number): string {
  return `${name}_${generation}`;
}

export async function createTable(place: Place, definition: Definition): Promise<void> {
  const { db, dialect, generation } = place;
  const { columns, key, indexes = [], wide } = definition;
  const name = tableName(definition, generation);
  const list = (names: readonly string[]): string => names.map((column) => `"${column}"`).join(', ');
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
  constructor(readonly definition: Definition<Column<Row>>) {}

  name({ generation }: Place): string {
    return tableName(this.definition, generation);
  }

  select(place: Place): SelectQueryBuilder<Schema<Row>, 'row', object> {
    return this.loose(place).selectFrom(`${this.name(place)} as row`) as never;
  }

  delete(place: Place): DeleteQueryBuilder<Schema<Row>, 'row', DeleteResult> {
    return this.loose(place).deleteFrom(this.name(place)) as never;
  }

  async insert(place: Place, rows: readonly Row[]): Promise<void> {
    for (const slice of slices<Record<string, Cell>>(rows, bytesOf)) {
      await this.loose(place).insertInto(this.name(place)).values(slice).execute();
    }
  }

  /** Inserts or replaces. No two of the rows may share a key. */
  async put(place: Place, rows: readonly Row[]): Promise<void> {
    const { columns, key }: Definition = this.definition;
    const others = Object.keys(columns).filter((column) => !key.includes(column));
    const newer = Object.fromEntries(others.map((column) => [column, sql.ref<Cell>(`excluded.${column}`)]));
    for (const slice of slices<Record<string, Cell>>(rows, bytesOf)) {
      await this.loose(place)
        .insertInto(this.name(place))
        .values(slice)
        .onConflict((conflict) => conflict.columns(key).doUpdateSet(newer))
        .execute();
    }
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

  private loose({ db }: Place): Kysely<Record<string, Record<string, Cell>>> {
    return db as never;
  }
}
