import { rowOf } from './feed.js';
import type { Position } from './port.js';

const POLL_MS = 25;

interface Waiter {
  readonly row: number;
  readonly wake: () => void;
}

/** Serves `waitForEvents` for the SQL stores. All waiters share one poll, which runs only while they wait. */
export class FeedPoller {
  private readonly waiters = new Set<Waiter>();
  private timer: NodeJS.Timeout | undefined;
  private polling = false;
  private closed = false;

  constructor(private readonly lastRow: () => Promise<number>) {}

  wait(after: Position | undefined, signal: AbortSignal): Promise<void> {
    if (signal.aborted || this.closed) return Promise.resolve();
    return new Promise((resolve) => {
      const waiter: Waiter = {
        row: rowOrStart(after),
        wake: () => {
          signal.removeEventListener('abort', waiter.wake);
          this.waiters.delete(waiter);
          if (this.waiters.size === 0) clearTimeout(this.timer);
          resolve();
        },
      };
      signal.addEventListener('abort', waiter.wake);
      this.waiters.add(waiter);
      void this.poll();
    });
  }

  wakeAll(): void {
    for (const waiter of this.waiters) waiter.wake();
  }

  close(): void {
    this.closed = true;
    this.wakeAll();
  }

  private async poll(): Promise<void> {
    if (this.polling) return;
    this.polling = true;
    clearTimeout(this.timer);
    const last = await this.lastRow().catch(() => undefined);
    this.polling = false;
    for (const waiter of this.waiters) if (last !== undefined && last > waiter.row) waiter.wake();
    if (this.waiters.size === 0) return;
    // After a failure the waiters wake, to meet the error in `readAll`; the pause keeps them from spinning.
    this.timer = setTimeout(() => (last === undefined ? this.wakeAll() : void this.poll()), POLL_MS);
  }
}

/** Waiting never throws, so a bad position is left for `readAll` to refuse. */
function rowOrStart(position: Position | undefined): number {
  try {
    return rowOf(position);
  } catch {
    return 0;
  }
}
