import type { Timing } from '#projections';
import type { Scheduler } from '#runtime';
import type { World } from './world.js';

const never = (): Promise<never> => new Promise(() => undefined);

/** One life of a server. All that it sends or hears passes here, so that it can be paused or killed. */
export class Process implements Scheduler, Timing {
  alive = true;
  /** How far its wall clock is from the true time. */
  clockError = 0;
  pausedUntil = 0;
  private readonly mourners = new Set<() => void>();

  constructor(
    readonly world: World,
    readonly name: string,
  ) {}

  get paused(): boolean {
    return this.pausedUntil > this.elapsed();
  }

  now(): number {
    return this.world.loop.now() + this.clockError;
  }

  elapsed(): number {
    return this.world.loop.elapsed;
  }

  uptime(): number {
    return this.elapsed();
  }

  pause(ms: number): Promise<void> {
    return this.sleep(this.world.dice.between(0, ms));
  }

  async sleep(ms: number, signal?: AbortSignal): Promise<void> {
    await this.world.loop.sleep(ms, signal);
    await this.awake();
  }

  /** Waits out a pause. After a kill it never resolves. */
  async awake(): Promise<void> {
    await this.resumed();
    if (!this.alive) await never();
  }

  /** A round trip to another machine. A request that has left arrives even if its sender dies. */
  async call<T>(remote: () => T | Promise<T>): Promise<T> {
    if (!this.alive) return never();
    await this.world.travel();
    await this.resumed();
    try {
      return await remote();
    } finally {
      await this.world.travel();
      await this.awake();
    }
  }

  /** Gives a function that withdraws the listener. */
  onKill(listener: () => void): () => void {
    this.mourners.add(listener);
    return () => this.mourners.delete(listener);
  }

  kill(): void {
    this.alive = false;
    for (const listener of this.mourners) listener();
  }

  private async resumed(): Promise<void> {
    while (this.paused) await this.world.loop.sleep(this.pausedUntil - this.elapsed() + 0.001);
  }
}
