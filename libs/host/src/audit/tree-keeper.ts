import { LRUCache } from 'lru-cache';
import type { BranchName } from '#protocol';
import { TILE_EVENTS } from './branch-tree.js';
import type { Trees } from './trees.js';

const QUIET_MS = 250;
const DUE_BRANCHES = 1024;

/** Grows long branches' trees while nothing is being written, so that neither a commit nor a first proof pays. */
export class TreeKeeper {
  private readonly due = new LRUCache<BranchName, number>({ max: DUE_BRANCHES });
  private timer: NodeJS.Timeout | undefined;
  private growing: Promise<void> | undefined;
  private isDisturbed = false;
  private isClosed = false;

  constructor(
    private readonly trees: Trees,
    private readonly onWarning?: (error: unknown) => void,
  ) {}

  growLater(branch: BranchName, size: number): void {
    this.due.set(branch, Math.max(size, this.due.get(branch) ?? 0));
    if (!this.timer) this.schedule(QUIET_MS);
  }

  /** Something was written, so the work waits for the next quiet spell. */
  disturb(): void {
    this.isDisturbed = true;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.timer);
    await this.growing;
  }

  private schedule(delay: number): void {
    const isOver = this.isClosed || this.due.size === 0;
    this.timer = isOver ? undefined : setTimeout(() => this.wake(), delay).unref();
  }

  private wake(): void {
    if (this.isDisturbed) this.schedule(QUIET_MS);
    else this.growing = this.growOneTile().then(() => this.schedule(0));
    this.isDisturbed = false;
  }

  private async growOneTile(): Promise<void> {
    const [branch] = this.due.keys();
    if (branch === undefined) return;
    try {
      const size = (await this.trees.of(branch, 0)).size + TILE_EVENTS;
      if (size <= (this.due.get(branch) ?? 0)) await this.trees.of(branch, size);
      else this.due.delete(branch);
    } catch (error) {
      this.due.delete(branch);
      this.onWarning?.(error);
    }
  }
}
