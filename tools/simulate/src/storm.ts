import type { Cluster } from './cluster.js';
import type { Server } from './server.js';

// Faults that strike whole processes. Each one mends itself after a while.

type Fault = (cluster: Cluster, server: Server, lasting: () => Promise<void>) => Promise<void>;

const LONGEST_FAULT_MS = 60;
const HOUR_MS = 3_600_000;
/** Skew that the kernel absorbs, and jumps that it must treat as an outage. */
const CLOCK_ERRORS_MS = [-HOUR_MS, -3000, 40, 3000, HOUR_MS];

const FAULTS: Record<string, Fault> = {
  async 'fault: crash'(cluster, server, lasting) {
    const slot = cluster.servers.indexOf(server);
    server.kill();
    await lasting();
    cluster.broker.rebalance();
    cluster.servers[slot] = cluster.start(slot);
  },

  /** It loses its partitions while it is stopped, and then carries on with what it had in hand. */
  async 'fault: zombie'({ world, broker }, server) {
    const ms = world.dice.between(0, LONGEST_FAULT_MS);
    server.pausedUntil = server.elapsed() + ms;
    await world.loop.sleep(ms / 4);
    broker.rebalance();
    await world.loop.sleep(ms);
    broker.rebalance();
  },

  async 'fault: clock jump'({ world }, server, lasting) {
    server.clockError = world.dice.pick(CLOCK_ERRORS_MS);
    await lasting();
    server.clockError = 0;
  },

  async 'fault: rebalance'({ broker }, _, lasting) {
    await lasting();
    broker.rebalance();
  },

  /** No run is long enough to take one by itself. */
  async 'path: snapshot'(cluster, { host }, lasting) {
    const branch = host.runtime.branch(cluster.world.dice.pick(cluster.branches));
    void branch.then((fold) => cluster.snapshots.save(fold)).catch((error) => cluster.tolerate(error));
    await lasting();
  },
};

/** Strikes until the world is calm, and resolves once all is mended. */
export async function storm(cluster: Cluster): Promise<void> {
  const { world } = cluster;
  const { dice, loop } = world;
  const kinds = Object.entries(FAULTS).filter(() => dice.chance(0.7));
  const lasting = (): Promise<void> => loop.sleep(dice.between(0, LONGEST_FAULT_MS));
  const longestGap = dice.pick([30, 100]);
  const mending: Promise<void>[] = [];
  while (kinds.length > 0) {
    await loop.sleep(dice.between(0, longestGap));
    if (!world.stormy) break;
    const [name, fault] = dice.pick(kinds);
    const server = dice.pick(cluster.servers);
    if (!server.alive) continue;
    world.count(name);
    mending.push(fault(cluster, server, lasting));
  }
  await Promise.all(mending);
}
