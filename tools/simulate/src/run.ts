import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '#protocol';
import { openSqliteStore } from '../../../libs/projections/src/store/sqlite.js';
import { checkAnswers, runModels, type Models } from './checks/answers.js';
import { checkConvergence, isAllSent } from './checks/convergence.js';
import { demand } from './checks/violation.js';
import { Cluster } from './cluster.js';
import { TOPICS } from './doubles/broker.js';
import { MemoryStore } from './doubles/memory-log.js';
import { enter } from './seams/ambient.js';
import { WIRING } from './seams/connections.js';
import { storm } from './storm.js';
import { createBranches, work } from './workload.js';
import { World } from './world.js';

const MOST_STEPS = 200_000;
const LONGEST_STORM_MS = 400;
/** Longer than any append or duplicate is delayed. */
const STRAGGLERS_MS = 100;
const KAFKA_PATIENCE_MS = 120_000;
/** A lease or a retry that was dated by a clock an hour ahead lasts that hour. */
const OUTBOX_PATIENCE_MS = 3 * 3_600_000;

export interface RunResult {
  /** Covers every byte of the log, every exchange and the number of steps. */
  readonly digest: string;
  readonly steps: number;
  readonly counts: ReadonlyMap<string, number>;
  readonly violation?: string;
}

async function eventually(
  { loop }: World,
  patienceMs: number,
  what: string,
  holds: () => boolean | Promise<boolean>,
): Promise<void> {
  for (let waited = 0, pause = 50; !(await holds()); waited += pause, pause *= 2) {
    demand(waited < patienceMs, `The faults have stopped, and still ${what}.`);
    await loop.sleep(pause);
  }
}

function countPaths({ world, broker, history }: Cluster, models: Models): void {
  for (const { event, transition } of [...models.values()].flatMap(({ decided }) => [...decided.values()]))
    world.count(`outcome: ${event.type} ${event.receipt.reason ?? transition.kind}`);
  for (const { error } of history.exchanges)
    if (error) world.count(`refusal: ${(error as { code: string }).code}`);
  for (const { result } of history.writes) if (result === 'unknown') world.count('path: unknown outcome');
  broker.all(TOPICS.parked).forEach(() => world.count('path: parked proposal'));
  broker.all(TOPICS.deadLetters).forEach(() => world.count('path: dead letter'));
  history.banned.forEach(() => world.count('path: revocation on the subject'));
  if (new Set(history.delivered.map(({ id }) => id)).size < history.delivered.length)
    world.count('path: effect delivered again');
}

async function play(cluster: Cluster): Promise<void> {
  const { world, broker, servers } = cluster;
  const { loop, dice } = world;
  // Most runs save their faults for the time when clients compete.
  world.stormy = dice.chance(0.2);
  const calm = loop.after(LONGEST_STORM_MS, () => (world.stormy = false));
  await createBranches(cluster);
  world.stormy = true;
  calm.refresh();
  const mended = storm(cluster);
  await work(cluster);
  // The consumers, the publisher and the relay trail the clients, and get their share of the faults too.
  await loop.sleep(dice.between(0, STRAGGLERS_MS));
  world.stormy = false;
  await mended;
  await loop.sleep(STRAGGLERS_MS);

  await eventually(world, KAFKA_PATIENCE_MS, 'proposals wait in Kafka', () => broker.drained);
  await Promise.all(servers.map(({ consumer }) => consumer.stop()));
  const models = await runModels(cluster);
  checkAnswers(cluster, models);
  await eventually(world, OUTBOX_PATIENCE_MS, 'events or effects are not sent', () =>
    isAllSent(cluster, models),
  );
  await eventually(world, OUTBOX_PATIENCE_MS, 'the outbox is not empty', async () => {
    const readModels = await dice.pick(servers).host.currentReadModels();
    return (await readModels.outbox({ limit: 1 })).length === 0;
  });
  await checkConvergence(cluster, models);
  countPaths(cluster, models);
}

function digestOf({ log, history, world }: Cluster): string {
  const hash = createHash('sha256').update(`${world.loop.steps} ${world.loop.elapsed}`);
  for (const { id } of [...log.feed, ...history.delivered, ...Object.values(history.published).flat()])
    hash.update(id);
  for (const { name, began, ended, error } of history.exchanges)
    hash.update(`${name} ${began} ${ended} ${messageOf(error)}`);
  return hash.digest('hex');
}

/** One whole run. Only one can be under way in a process, since it takes over the global clocks. */
export async function simulate(seed: number, fenced: boolean): Promise<RunResult> {
  const store = await openSqliteStore(':memory:');
  const world = new World(seed);
  const errors: unknown[] = [];
  const note = (error: unknown): void => void errors.push(error);
  process.on('unhandledRejection', note);
  const leave = enter(world);
  const cluster = new Cluster(world, new MemoryStore(fenced), store);
  await world.loop.run(play(cluster), MOST_STEPS).catch(note);
  // Node reports unhandled rejections only between its own turns.
  await nextTurn();
  leave();
  process.off('unhandledRejection', note);
  WIRING.clear();
  await store.close();
  const violation = errors.length > 0 ? messageOf(errors[0]) : undefined;
  return { digest: digestOf(cluster), steps: world.loop.steps, counts: world.counts, violation };
}
