import type { BranchName } from '#protocol';
import { branchKey } from '../store/encoding.js';
import { Table, type Place } from '../store/table.js';
import { isCommit, type Projection } from './projection.js';

/** The commit that accepted an effect. */
export interface AcceptedEffect {
  readonly id: string;
  readonly connector: string;
  readonly proposal: string;
  readonly seq: number;
  readonly revision: number;
}

const effects = new Table<AcceptedEffect & { branch: string }>({
  name: 'effects',
  columns: {
    branch: 'text',
    id: 'text',
    connector: 'text',
    proposal: 'text',
    seq: 'integer',
    revision: 'integer',
  },
  key: ['branch', 'id'],
});

export const effectsProjection: Projection = {
  tables: [effects.definition],
  plan({ events }) {
    const rows = events.flatMap(({ branch, revision, event }) => {
      if (!isCommit(event)) return [];
      const commit = { branch, proposal: event.receipt.id, seq: event.head.seq, revision };
      return event.content.effects.map(({ id, connector }) => ({ ...commit, id, connector }));
    });
    return (place) => effects.insert(place, rows);
  },
};

export function findEffect(
  place: Place,
  branch: BranchName,
  id: string,
): Promise<AcceptedEffect | undefined> {
  return effects
    .select(place)
    .select(['id', 'connector', 'proposal', 'seq', 'revision'])
    .where('branch', '=', branchKey(branch))
    .where('id', '=', id)
    .executeTakeFirst();
}
