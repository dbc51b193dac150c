import type { Transport } from '#client';
import { exportBranch, importBranch } from '#kernel';
import { KernelError, type CallName, type Did } from '#protocol';
import { progressOf, type RuntimeLimits, type Snapshots } from '#runtime';
import type { Store } from '../../../libs/projections/src/store/port.js';
import { SUBJECT } from './cast.js';
import { Broker } from './doubles/broker.js';
import type { MemoryStore } from './doubles/memory-log.js';
import { History } from './history.js';
import { Server } from './server.js';
import type { World } from './world.js';

const TIGHT_LIMITS: Partial<RuntimeLimits>[] = [{}, {}, { cacheBytes: 2 }, { pendingBytes: 1 }];
const LONGEST_ECHO_MS = 40;
const broken = (): Error => new KernelError('Unavailable', 'The connection broke.');

/** Servers on one log, one broker and one database of read models, and the network that clients reach them by. */
export class Cluster {
  readonly broker = new Broker();
  readonly history = new History();
  readonly servers: Server[];
  readonly branches: string[];
  readonly limits: Partial<RuntimeLimits>;
  readonly snapshots: Snapshots;
  private readonly projectors: number;
  private started = 0;

  constructor(
    readonly world: World,
    readonly log: MemoryStore,
    readonly store: Store,
  ) {
    const { dice } = world;
    this.branches = dice.chance(0.25) ? [`${SUBJECT}/a`, `${SUBJECT}/b`] : [`${SUBJECT}/a`];
    this.limits = dice.pick(TIGHT_LIMITS);
    this.snapshots = this.memorySnapshots();
    this.projectors = dice.whole(1, 2);
    this.servers = Array.from({ length: dice.whole(2, 3) }, (_, slot) => this.start(slot));
  }

  start(slot: number): Server {
    const server = new Server(this, `server-${this.started++}`);
    if (slot < this.projectors) void server.project();
    return server;
  }

  /** An outage is what the faults should cause. Any other error in a background loop is a finding. */
  tolerate(error: unknown): void {
    if (!(error instanceof KernelError && error.retryable)) this.history.surprises.push(error);
  }

  transportFor(caller: Did): Transport {
    const { world } = this;
    const call = async (name: CallName, input: unknown): Promise<unknown> => {
      const send = (): Promise<unknown> => this.deliver(name, input, caller);
      if (typeof input === 'string' && world.strikes('duplicate')) {
        const delay = world.dice.between(0, world.dice.pick([0, LONGEST_ECHO_MS]));
        world.loop.after(delay, () => void send().catch(() => undefined));
      }
      try {
        const answer = await send();
        if (world.strikes('lost acknowledgement')) throw broken();
        return answer;
      } finally {
        await world.travel();
      }
    };
    // The model judges every head that is served, so the SDK is spared its own proofs.
    return { call, inProcess: true, close: () => Promise.resolve() } as Transport;
  }

  private async deliver(name: CallName, input: unknown, caller: Did): Promise<unknown> {
    await this.world.travel();
    const server = this.world.dice.pick(this.servers);
    if (!server.alive) throw broken();
    return new Promise((resolve, reject) => {
      const forget = server.onKill(() => reject(broken()));
      void server
        .awake()
        .then(() => server.serve(name, input, caller, 'direct'))
        .then(resolve, reject)
        .finally(forget);
    });
  }

  private memorySnapshots(): Snapshots {
    const saved = new Map<string, string>();
    return {
      save: (branch) =>
        Promise.resolve(void saved.set(branch.name, JSON.stringify([...exportBranch(branch)]))),
      load: (name, wanted = () => true) => {
        const text = saved.get(name);
        const branch = text === undefined ? undefined : importBranch(JSON.parse(text) as unknown[]);
        if (!branch || !wanted(progressOf(branch))) return Promise.resolve(undefined);
        this.world.count('path: start from a snapshot');
        return Promise.resolve(branch);
      },
    };
  }
}
