import { isProposalEvent } from '#kernel';
import type { AttemptSummary, BranchName, Did, Disposition } from '#protocol';
import { branchKey } from '../store/encoding.js';
import { Table, type Place } from '../store/table.js';
import { activity, countActivity } from './activity.js';
import type { Projection } from './projection.js';

type OutcomeRow = AttemptSummary & { branch: string };

const outcomes = new Table<OutcomeRow>({
  name: 'outcomes',
  columns: {
    branch: 'text',
    revision: 'integer',
    id: 'text',
    principal: 'text',
    disposition: 'text',
    stage: 'text',
    reason: 'text',
    time: 'integer',
  },
  key: ['branch', 'revision'],
  indexes: [
    ['branch', 'id'],
    ['branch', 'disposition', 'revision'],
    ['branch', 'principal', 'revision'],
  ],
  wide: true,
});

export const outcomesProjection: Projection = {
  tables: [outcomes.definition, activity.definition],
  plan({ events }) {
    const rows: OutcomeRow[] = [];
    for (const { branch, revision, event } of events) {
      if (!isProposalEvent(event)) continue;
      const { id, principal, disposition, stage, reason, issuedAt: time } = event.receipt;
      rows.push({ branch, revision, id, principal, disposition, stage, reason, time });
    }
    return async (place) => {
      await outcomes.insert(place, rows);
      await countActivity(place, rows);
    };
  },
};

export interface AttemptsQuery {
  readonly branch: BranchName;
  readonly disposition?: Disposition;
  readonly principal?: Did;
  /** A revision. */
  readonly before?: number;
  readonly limit: number;
}

export function listAttempts(place: Place, query: AttemptsQuery): Promise<AttemptSummary[]> {
  const { disposition, principal, before = Number.MAX_SAFE_INTEGER } = query;
  return outcomes
    .select(place)
    .select(['id', 'revision', 'principal', 'disposition', 'stage', 'reason', 'time'])
    .where((match) => match.and({ branch: branchKey(query.branch), disposition, principal }))
    .where('revision', '<', before)
    .orderBy('revision', 'desc')
    .limit(query.limit)
    .execute();
}

export async function findRevision(
  place: Place,
  branch: BranchName,
  id: string,
): Promise<number | undefined> {
  const row = await outcomes
    .select(place)
    .select('revision')
    .where('branch', '=', branchKey(branch))
    .where('id', '=', id)
    .executeTakeFirst();
  return row?.revision;
}
