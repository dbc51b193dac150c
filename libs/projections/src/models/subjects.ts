import { firstSegment } from '#protocol';
import { fromKey, toKey } from '../store/encoding.js';
import { Table, type Place } from '../store/table.js';
import { isCommit, type Batch } from './projection.js';

/** Every subject that was ever configured or had a creation begun. Its stream's name is only a hash. */
export const subjects = new Table<{ name: Buffer }>({
  name: 'subjects',
  columns: { name: 'bytes' },
  key: ['name'],
});

/** A genesis names its subject too, so that a revocation meets a damaged one instead of passing it over. */
export function subjectRows(batch: Batch): { name: Buffer }[] {
  const born = batch.events.flatMap(({ event }) =>
    isCommit(event) && event.head.seq === 0 ? firstSegment(event.receipt.branch) : [],
  );
  return [...new Set([...batch.subjects, ...born])].map((name) => ({ name: toKey(name) }));
}

export interface SubjectsQuery {
  readonly after?: string;
  readonly limit: number;
}

export async function listSubjects(place: Place, { after = '', limit }: SubjectsQuery): Promise<string[]> {
  const select = subjects.select(place).select('name').where('name', '>', toKey(after));
  return (await select.orderBy('name').limit(limit).execute()).map(({ name }) => fromKey(name));
}
