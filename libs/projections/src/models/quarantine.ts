import { isProposalEvent, type DecidedEvent } from '#kernel';
import { LISTED_PATHS, type BranchName, type Did, type HeldAttempt, type Review } from '#protocol';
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

interface ReviewRow {
  branch: string;
  id: string;
  review: Buffer;
}

const reviews = new Table<ReviewRow>({
  name: 'reviews',
  columns: { branch: 'text', id: 'text', review: 'bytes' },
  key: ['branch', 'id'],
});

/** The attempt whose review this event ends, and how. */
function endedReview(event: DecidedEvent): [id: string, Review] | undefined {
  if (isCommit(event)) {
    const { checks, principal: by, issuedAt: time, id } = event.receipt;
    const { approved } = checks.WitnessBinding;
    if (approved !== undefined) return [approved, { type: 'Approved', by, time, id, seq: event.head.seq }];
  } else if (event.type === 'Maintenance') {
    const { fact, command, time } = event.record;
    if (fact.type === 'Dismissed' && command)
      return [fact.attempt, { type: 'Dismissed', by: command.principal, time }];
  }
  return undefined;
}

export const quarantineProjection: Projection = {
  tables: [held.definition, reviews.definition],
  plan({ events }) {
    const rows: HeldRow[] = [];
    const reviewed: ReviewRow[] = [];
    for (const { branch, revision, event } of events) {
      const ended = endedReview(event);
      if (ended) reviewed.push({ branch, id: ended[0], review: pack(ended[1]) });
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
      await reviews.insert(place, reviewed);
      for (const { branch, id } of reviewed)
        await held
          .delete(place)
          .where((match) => match.and({ branch, id }))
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

export async function findReview(place: Place, branch: BranchName, id: string): Promise<Review | undefined> {
  const row = await reviews
    .select(place)
    .select('review')
    .where((match) => match.and({ branch: branchKey(branch), id }))
    .executeTakeFirst();
  return row && unpack<Review>(row.review);
}
