import { isBranchStream, readSkeleton, splitEvent } from '#kernel';
import { isIntact, type EventLog, type FeedEvent, type Position } from '#log';
import { PROJECTION_NAMES, type Status } from '#protocol';
import { reachesEnd, readPage } from '../log-reading.js';
import { countOutbox } from '../models/outbox.js';
import type { Timing } from '../timing.js';
import { liveBuild, placeOf, readBuilds, readStops } from './catalog.js';
import type { Projector } from './projector.js';

/** The log does not say how long it is, so lag is counted by reading, and only this far. */
const COUNTED_EVENTS = 1000;

type Lag = Status['projections'][number]['lag'];

function oldestTime(page: readonly FeedEvent[]): number | undefined {
  for (const stored of page) {
    if (!isBranchStream(stored.stream) || !isIntact(stored)) continue;
    const skeleton = readSkeleton(splitEvent(stored.data).line);
    if (skeleton.type !== 'Chunk')
      return skeleton.type === 'Maintenance' ? skeleton.record.time : skeleton.receipt.issuedAt;
  }
  return undefined;
}

async function lagAfter(log: EventLog, position: Position | undefined, now: number): Promise<Lag> {
  // A checkpoint from a lost history means that everything is still to do.
  const page =
    (await readPage(log, position, COUNTED_EVENTS)) ?? (await log.readAll(undefined, COUNTED_EVENTS));
  const ms = Math.max(0, Math.round(now - (oldestTime(page) ?? now)));
  return { events: page.length, more: !reachesEnd(page, COUNTED_EVENTS), ms };
}

/** It projects nothing, so that it shows how far behind the projectors really are. */
export async function readStatus({ store, log }: Projector, timing: Timing): Promise<Status> {
  const { all, stops, outbox } = await store.read(async (transaction) => {
    const all = await readBuilds(transaction);
    const outbox = await countOutbox(placeOf(transaction, liveBuild(all, 'outbox')));
    return { all, outbox, stops: await readStops(transaction) };
  });
  const lags = new Map<Position | null, Lag>();
  const projections: Status['projections'] = [];
  for (const name of PROJECTION_NAMES) {
    const { position, events } = liveBuild(all, name);
    const lag = lags.get(position) ?? (await lagAfter(log, position ?? undefined, timing.now()));
    lags.set(position, lag);
    const rebuilt = all.find((build) => build.name === name && build.state !== 'live')?.events;
    projections.push({ name, events, lag, rebuilt });
  }
  const stopped = new Map(stops.map(({ stream, revision }) => [stream, { stream, revision }]));
  return { projections, stopped: [...stopped.values()], outbox };
}
