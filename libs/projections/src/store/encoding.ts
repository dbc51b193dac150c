import { sql, type RawBuilder } from 'kysely';
import { branchStream } from '#kernel';
import { isUnder, type BranchName, type Prefix } from '#protocol';

// Users' text is stored as bytes: PostgreSQL's text refuses NUL, and its order depends on the locale.

/** Big-endian UTF-16, whose byte order is the kernel's order of names. The longest path fits an index entry. */
export function toKey(name: string): Buffer {
  return Buffer.from(name, 'utf16le').swap16();
}

export function fromKey(key: Buffer): string {
  return Buffer.from(key).swap16().toString('utf16le');
}

export function pack(value: unknown): Buffer {
  return Buffer.from(JSON.stringify(value));
}

export function unpack<T>(bytes: Buffer): T {
  return JSON.parse(bytes.toString()) as T;
}

/** 128 bits of the hash in a branch's stream name. A damaged event still gives it, and it keeps indexes small. */
export function streamKey(stream: string): string {
  return stream.slice(-32);
}

export function branchKey(branch: BranchName): string {
  return streamKey(branchStream(branch));
}

/** Nested by halves, since SQLite bounds the depth of an expression. */
export function joined(operator: 'AND' | 'OR', terms: readonly RawBuilder<boolean>[]): RawBuilder<boolean> {
  if (terms.length <= 1) return terms[0] ?? sql.raw<boolean>(operator === 'AND' ? 'TRUE' : 'FALSE');
  const half = terms.length >> 1;
  const [left, right] = [terms.slice(0, half), terms.slice(half)].map((side) => joined(operator, side));
  return sql<boolean>`(${left} ${sql.raw(operator)} ${right})`;
}

/** The name in `column` is one of the prefixes or lies below one, by whole segments. */
export function under(column: string, prefixes: readonly Prefix[]): RawBuilder<boolean> {
  if (prefixes.includes('')) return joined('AND', []);
  const name = sql.ref(column);
  // "0" follows "/". Siblings such as `t/red!` sort between `t/red` and `t/red/`, inside the outer range.
  const ranges = prefixes.map((prefix) => {
    const [own, below, end] = [prefix, `${prefix}/`, `${prefix}0`].map(toKey);
    return sql<boolean>`(${name} >= ${own} AND ${name} < ${end} AND (${name} = ${own} OR ${name} >= ${below}))`;
  });
  return joined('OR', ranges);
}

export function isUnderAny(path: string, prefixes: readonly Prefix[]): boolean {
  return prefixes.some((prefix) => isUnder(path, prefix));
}
