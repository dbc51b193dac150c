import type { Kysely, RawBuilder } from 'kysely';

export type Database = Kysely<Record<string, never>>;
export type ColumnType = 'integer' | 'text' | 'bytes';

/** All that differs between the two databases' SQL. */
export interface Dialect {
  readonly types: Readonly<Record<ColumnType, string>>;
  /** Ends the definition of a table whose rows are small. */
  readonly narrowTable: string;
  /** A query for the `name` of every table of the read models. */
  readonly tableNames: string;
  /** Counts from 1. */
  placeholder(number: number): string;
  contains(column: string, bytes: Buffer): RawBuilder<boolean>;
}

export interface Transaction {
  readonly db: Database;
  readonly dialect: Dialect;
}

/** It may run again after a rollback. */
export type Work<T> = (transaction: Transaction) => Promise<T>;

export interface Store {
  /** Names the store in messages, without a password. */
  readonly name: string;
  /** How an operator deletes it. */
  readonly removal: string;
  /** Sees one snapshot. */
  read<T>(work: Work<T>): Promise<T>;
  /** Commits all or nothing. Writers of all processes take turns. */
  write<T>(work: Work<T>): Promise<T>;
  /** Like `write`, after making the place for the tables. */
  create<T>(work: Work<T>): Promise<T>;
  close(): Promise<void>;
}

/** A table was swapped out or deleted under a query. */
export class MissingTable extends Error {}
