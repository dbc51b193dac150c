import { sql } from 'kysely';
import { LIMITS, type BranchName, type EffectCloudEvent, type OutboxEntry, type Status } from '#protocol';
import { connectorOfStream, readRecord } from '../outbox/deliveries.js';
import { effectEventOf } from '../publish/cloud-events.js';
import { fromKey, pack, toKey, unpack } from '../store/encoding.js';
import { slices, Table, type Place } from '../store/table.js';
import { isCommit, type Batch, type Projection } from './projection.js';

/** How many new effects, and how many repeats, one round of a relay takes. */
const ROUND_EFFECTS = 50;

interface Standing {
  state: OutboxEntry['state'];
  attempts: number;
  /** 0 until a delivery fails. */
  due: number;
  error: Buffer | null;
}

interface OutboxRow extends Standing {
  id: string;
  connector: string;
  branch: Buffer;
  seq: number;
  time: number;
  turn: number;
  event: Buffer;
}

/** A connector's stream of deliveries: its length, and the latest lease in it. */
export interface Lane {
  length: number;
  holder: string;
  until: number;
}

const UNTRIED: Standing = { state: 'pending', attempts: 0, due: 0, error: null };
const UNLEASED: Lane = { length: 0, holder: '', until: 0 };

/** A delivered effect has no row. */
const outbox = new Table<OutboxRow>({
  name: 'outbox',
  columns: {
    id: 'text',
    connector: 'text',
    branch: 'bytes',
    seq: 'integer',
    time: 'integer',
    turn: 'integer',
    state: 'text',
    attempts: 'integer',
    due: 'integer',
    error: 'bytes',
    event: 'bytes',
  },
  key: ['id'],
  indexes: [['turn'], ['connector', 'state', 'due', 'turn']],
  wide: true,
});

const lanes = new Table<Lane & { connector: string }>({
  name: 'outbox_lanes',
  columns: { connector: 'text', length: 'integer', holder: 'text', until: 'integer' },
  key: ['connector'],
});

interface Deliveries {
  readonly delivered: Set<string>;
  readonly standings: Map<string, Standing>;
  readonly moved: Map<string, Partial<Lane>>;
}

function deliveriesIn({ others }: Batch): Deliveries {
  const found: Deliveries = { delivered: new Set(), standings: new Map(), moved: new Map() };
  for (const stored of others) {
    const connector = connectorOfStream(stored.stream);
    if (connector === undefined) continue;
    const { lease, delivered = [], failed = [], retried = [] } = readRecord(stored);
    // Each field becomes a column's value, so one that a later release adds must stay out.
    const held = lease && { holder: lease.holder, until: lease.until };
    found.moved.set(connector, { ...found.moved.get(connector), ...held, length: stored.revision + 1 });
    for (const id of delivered) found.delivered.add(id);
    for (const id of retried) found.standings.set(id, UNTRIED);
    for (const { id, attempts, error, due } of failed) {
      const state = due === undefined ? 'parked' : 'pending';
      found.standings.set(id, { state, attempts, due: due ?? 0, error: Buffer.from(error) });
    }
  }
  return found;
}

export const outboxProjection: Projection = {
  tables: [outbox.definition, lanes.definition],
  plan(batch) {
    const { delivered, standings, moved } = deliveriesIn(batch);
    const rows: OutboxRow[] = [];
    for (const { event, revision, ordinal } of batch.events) {
      if (!isCommit(event)) continue;
      for (const [index, effect] of event.content.effects.entries()) {
        if (delivered.has(effect.id)) continue;
        rows.push({
          ...UNTRIED,
          id: effect.id,
          connector: effect.connector,
          branch: toKey(event.receipt.branch),
          seq: event.head.seq,
          time: event.receipt.issuedAt,
          turn: ordinal * LIMITS.effects + index,
          event: pack(effectEventOf(event, revision, effect, Infinity)),
        });
      }
    }
    return async (place) => {
      await outbox.insert(place, rows);
      for (const ids of slices([...delivered])) await outbox.delete(place).where('id', 'in', ids).execute();
      for (const [id, standing] of standings)
        if (!delivered.has(id)) await outbox.update(place, { id }, standing);
      for (const [connector, lane] of moved) {
        const known = await lanes.update(place, { connector }, lane);
        if (known === 0) await lanes.insert(place, [{ connector, ...UNLEASED, ...lane }]);
      }
    };
  },
};

export interface EffectFilter {
  readonly connector?: string;
  readonly branch?: BranchName;
  readonly ids?: readonly string[];
}

export interface OutboxQuery extends EffectFilter {
  readonly state?: OutboxEntry['state'];
  /** Only effects whose last delivery failed. */
  readonly failed?: boolean;
  /** A `turn`. */
  readonly after?: number;
  readonly limit: number;
}

export async function listOutbox(place: Place, query: OutboxQuery): Promise<OutboxEntry[]> {
  const { connector, state, ids } = query;
  if (ids?.length === 0) return [];
  const branch = query.branch === undefined ? undefined : toKey(query.branch);
  let select = outbox.select(place).where((match) => match.and({ connector, branch, state }));
  if (ids) select = select.where('id', 'in', ids);
  if (query.failed) select = select.where('attempts', '>', 0);
  const rows = await select
    .select(['id', 'connector', 'branch', 'seq', 'time', 'turn', 'state', 'attempts', 'due', 'error'])
    .where('turn', '>', query.after ?? -1)
    .orderBy('turn')
    .limit(query.limit)
    .execute();
  return rows.map((row) => ({
    ...row,
    branch: fromKey(row.branch),
    due: row.due || undefined,
    error: row.error?.toString(),
  }));
}

export function countOutbox(place: Place): Promise<Status['outbox']> {
  return outbox
    .select(place)
    .select([
      'connector',
      sql<number>`count(*) FILTER (WHERE state = 'pending')`.as('pending'),
      sql<number>`count(*) FILTER (WHERE state = 'parked')`.as('parked'),
    ])
    .groupBy('connector')
    .orderBy('connector')
    .execute();
}

export interface DueEffect {
  readonly event: EffectCloudEvent;
  readonly attempts: number;
}

export async function readLane(place: Place, connector: string): Promise<Lane> {
  const select = lanes.select(place).select(['length', 'holder', 'until']).where('connector', '=', connector);
  return (await select.executeTakeFirst()) ?? UNLEASED;
}

/** Repeats and new effects each get a share, so that neither starves. `next` is when one is next due. */
export async function findDue(
  place: Place,
  connector: string,
  now: number,
): Promise<{ due: DueEffect[]; next: number }> {
  const pending = outbox
    .select(place)
    .where('connector', '=', connector)
    .where('state', '=', 'pending')
    .orderBy('due')
    .orderBy('turn');
  const first = await pending.select('due').limit(1).executeTakeFirst();
  const next = first?.due ?? Infinity;
  if (next > now) return { due: [], next };
  const some = pending.select(['event', 'attempts']).limit(ROUND_EFFECTS);
  const repeats = await some.where('due', '>', 0).where('due', '<=', now).execute();
  const untried = await some.where('due', '=', 0).execute();
  const due = [...repeats, ...untried].map(({ event, attempts }) => ({
    event: unpack<EffectCloudEvent>(event),
    attempts,
  }));
  return { due, next };
}
