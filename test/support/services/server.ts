import { setTimeout as sleep } from 'node:timers/promises';

const START_LIMIT_MS = 100_000;

/** A server that a test owns, in a container or as a child process. A restart keeps its ports and data. */
export interface Server {
  restart(): Promise<void>;
  stop(): Promise<void>;
  /** What it printed last, if it has ended by itself. */
  lastWords(): string | undefined;
}

/** Waits until `probe` succeeds. A server that does not come up is stopped. */
export async function untilReady(
  name: string,
  server: Omit<Server, 'restart'>,
  probe: () => Promise<unknown>,
): Promise<void> {
  const end = performance.now() + START_LIMIT_MS;
  for (;;) {
    try {
      await probe();
      return;
    } catch (cause) {
      const lastWords = server.lastWords();
      if (lastWords !== undefined || performance.now() > end) {
        await server.stop();
        throw new Error(`${name} did not start.\n${lastWords ?? ''}`, { cause });
      }
    }
    await sleep(100);
  }
}
