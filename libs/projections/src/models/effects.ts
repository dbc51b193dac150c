import type { BranchName } from '#protocol';
import { branchKey } from '../store/encoding.js';
import { Table, type Place } from '../store/table.js';
import { isCommit, type Projection } from './projection.js';

const effects = new Table<{ branch: string; id: string; proposal: string }>({
  name: 'effects',
  columns: { branch: 'text', id: 'text', proposal: 'text' },
  key: ['branch', 'id'],
});

export const effectsProjection: Projection = {
  tables: [effects.definition],
  plan({ events }) {
    const rows = events.flatMap(({ branch, event }) =>
      isCommit(event)
        ? event.content.effects.map(({ id }) => ({ branch, id, proposal: event.receipt.id }))
        : [],
    );
    return (place) => effects.insert(place, rows);
  },
};

export async function findAccepting(
  place: Place,
  branch: BranchName,
  id: string,
): Promise<string | undefined> {
  const row = await effects
    .select(place)
    .select('proposal')
    .where('branch', '=', branchKey(branch))
    .where('id', '=', id)
    .executeTakeFirst();
  return row?.proposal;
}
