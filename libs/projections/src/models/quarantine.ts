import { isProposalEvent, type DecidedEvent } from '#kernel';
import { LISTED_PATHS, type BranchName, type Did, type HeldAttempt } from '#protocol';
import { branchKey, pack, unpack } from '../store/encoding.js';
import { Table, type Place } from '../store/table.js';
import { isCommit, type Projection } from './projection.js';

interface HeldRow {
  branch: string;
  id: string;
  revision: number;
  author: Did;
  summary: Buffer;
}

const held = new Table<HeldRow>({
  name: 'quarantine',
  columns: { branch: 'text', id: 'text', revision: 'integer', author: 'text', summary: 'bytes' },
  key: ['branch', 'id'],
  indexes: [['branch', 'revision']],
  wide: true,
});

/** The attempt whose review this event ends. */
function reviewedBy(event: DecidedEvent): string | undefined {
  if (isCommit(event)) return event.receipt.checks.WitnessBinding.approved;
  return event.type === 'Maintenance' && event.record.fact.type === 'Dismissed'
    ? event.record.fact.attempt
    : undefined;
}

export const quarantineProjection: Projection = {
  tables: [held.definition],
  plan({ events }) {
    const rows: HeldRow[] = [];
    const reviewed: { branch: string; id: string }[] = [];
    for (const { branch, revision, event } of events) {
      const ended = reviewedBy(event);
      if (ended !== undefined) reviewed.push({ branch, id: ended });
      if (!isProposalEvent(event) || event.receipt.type !== 'QuarantineReceiptV1') continue;
      const { id, principal: author, issuedAt: time, ruling } = event.receipt;
      const { changes = [], effects = [] } = event.content ?? {};
      const summary: HeldAttempt = {
        id,
        revision,
        author,
        time,
        rule: ruling.rule,
        note: event.note,
        changed: changes.length,
        paths: changes
          .map(({ path }) => path)
          .sort()
          .slice(0, LISTED_PATHS),
        effects: effects.length,
      };
      rows.push({ branch, id, revision, author, summary: pack(summary) });
    }
    return async (place) => {
      await held.insert(place, rows);
      for (const key of reviewed)
        await held
          .delete(place)
          .where((match) => match.and(key))
          .execute();
    };
  },
};

export interface QuarantineQuery {
  readonly branch: BranchName;
  readonly author?: Did;
  /** A revision. */
  readonly after?: number;
  readonly limit: number;
}

export async function listHeld(place: Place, query: QuarantineQuery): Promise<HeldAttempt[]> {
  const rows = await held
    .select(place)
    .select('summary')
    .where((match) => match.and({ branch: branchKey(query.branch), author: query.author }))
    .where('revision', '>', query.after ?? -1)
    .orderBy('revision')
    .limit(query.limit)
    .execute();
  return rows.map(({ summary }) => unpack<HeldAttempt>(summary));
}
