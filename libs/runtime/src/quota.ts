import { LRUCache } from 'lru-cache';
import { KernelError } from '#protocol';

const TRACKED_KEYS = 100_000;
const BURST_SECONDS = 2;

/** A token bucket for each key. */
export class Quota {
  private readonly buckets = new LRUCache<string, { tokens: number; at: number }>({
    maxSize: TRACKED_KEYS,
    sizeCalculation: () => 1,
  });

  constructor(
    private readonly perSecond: number,
    private readonly elapsed: () => number,
    private readonly who: string,
  ) {}

  /** A request that costs more than is left runs into debt, so that no size is refused for ever. */
  charge(key: string, cost = 1): void {
    const at = this.elapsed();
    const full = this.perSecond * BURST_SECONDS;
    const bucket = this.buckets.get(key) ?? { tokens: full, at };
    bucket.tokens = Math.min(full, bucket.tokens + ((at - bucket.at) * this.perSecond) / 1000);
    bucket.at = at;
    this.buckets.set(key, bucket);
    if (bucket.tokens < 1) {
      throw new KernelError(
        'RateLimited',
        `${this.who} is over its limit of ${this.perSecond} requests a second. Slow down, and send it again.`,
      );
    }
    bucket.tokens -= cost;
  }
}
