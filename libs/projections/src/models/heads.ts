import type { BranchName, BranchSummary, Did, Directory } from '#protocol';
import { pack, toKey, under, unpack } from '../store/encoding.js';
import { Table, type Place } from '../store/table.js';
import { namedKeyRows, namedKeys } from './named-keys.js';
import { isCommit, type CommitEvent, type Projection } from './projection.js';
import { subjectRows, subjects } from './subjects.js';
import { fold } from './words.js';

type Standing = Omit<Directory, 'handoff'>;

const heads = new Table<{ name: Buffer; folded: Buffer; latest: Buffer; standing: Buffer }>({
  name: 'heads',
  columns: { name: 'bytes', folded: 'bytes', latest: 'bytes', standing: 'bytes' },
  key: ['name'],
});

function packStanding({ status, writer, epoch, dirSeq }: Standing): Buffer {
  return pack({ status, writer, epoch, dirSeq });
}

export const headsProjection: Projection = {
  tables: [heads.definition, namedKeys.definition, subjects.definition],
  plan(batch) {
    const { events } = batch;
    const commits = new Map<BranchName, CommitEvent>();
    const moved = new Map<BranchName, Standing>();
    for (const { event } of events) {
      if (event.type === 'Lifecycle' && event.revision) moved.set(event.receipt.branch, event.receipt.post);
      if (!isCommit(event)) continue;
      commits.set(event.receipt.branch, event);
      moved.delete(event.receipt.branch);
    }
    const rows = [...commits].map(([branch, { head, receipt }]) => {
      const { core, row } = receipt.prospective;
      return {
        name: toKey(branch),
        folded: Buffer.from(fold(branch)),
        latest: pack({ branch, head, createdFrom: row.createdFrom, time: core.time }),
        standing: packStanding(row),
      };
    });
    const named = namedKeyRows(events);
    const known = subjectRows(batch);
    return async (place) => {
      await subjects.add(place, known);
      await namedKeys.add(place, named);
      await heads.put(place, rows);
      for (const [branch, standing] of moved) {
        await heads.update(place, { name: toKey(branch) }, { standing: packStanding(standing) });
      }
    };
  },
};

export interface BranchesQuery {
  readonly subject?: string;
  /** Any part of the name, in any case. */
  readonly search?: string;
  /** Only branches that ever gave this key a right or a role. */
  readonly naming?: Did;
  readonly after?: string;
  readonly limit: number;
}

export async function listBranches(place: Place, query: BranchesQuery): Promise<BranchSummary[]> {
  const { subject = '', search, naming, after = '', limit } = query;
  let select = heads
    .select(place)
    .where('name', '>', toKey(after))
    .where(under('name', [subject]));
  if (search) select = select.where(place.dialect.contains('folded', Buffer.from(fold(search))));
  if (naming !== undefined)
    select = select.where(
      'name',
      'in',
      namedKeys.select(place).select('name').where('principal', '=', naming),
    );
  const rows = await select.select(['latest', 'standing']).orderBy('name').limit(limit).execute();
  return rows.map((row) => ({ ...unpack<BranchSummary>(row.latest), ...unpack<Standing>(row.standing) }));
}
