import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { KernelError, messageOf } from '#protocol';

const RESTART_MS = 2000;
const REPEAT_MS = 30_000;

type Loop = (signal: AbortSignal, onError: (error: unknown) => void) => Promise<unknown>;

/** A role's background work. Its stores may be down at start, so a loop that throws is started again. */
export class Loops {
  private readonly stopping = new AbortController();
  private readonly running: Promise<void>[] = [];
  private last = { message: '', at: 0 };

  constructor(private readonly logger: Logger) {}

  start(loop: Loop): void {
    this.running.push(this.supervise(loop));
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await Promise.all(this.running);
  }

  private async supervise(loop: Loop): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      try {
        return void (await loop(signal, (error) => this.report(error)));
      } catch (error) {
        this.report(error);
        await sleep(RESTART_MS, undefined, { signal }).catch(() => undefined);
      }
    }
  }

  private report(error: unknown): void {
    const message = messageOf(error);
    if (message === this.last.message && performance.now() - this.last.at < REPEAT_MS) return;
    this.last = { message, at: performance.now() };
    this.logger.warn({ code: error instanceof KernelError ? error.code : 'Internal' }, message);
  }
}
