import { toKernelError } from '../faults.js';
import { backoffMs, pause } from '../timing.js';
import { topicsOf } from '../topics.js';
import { throttled } from './logging.js';
import { Member } from './member.js';
import type { ActivationOptions } from './ports.js';

export interface ActivationConsumer {
  /** Lets the calls in flight answer, commits what is finished and leaves the group. */
  stop(): Promise<void>;
  /** Whether it is in the group, in touch with it, and reading proposals. */
  ready(): boolean;
  /** Offsets on its own partitions that are not yet decided, parked or dead-lettered. */
  lag(): number;
  parkedBranches(): number;
}

/** Returns at once, and keeps connecting until it is stopped. Every failure is logged and tried again. */
export function startActivationConsumer(given: ActivationOptions): ActivationConsumer {
  const options = { ...given, logger: throttled(given.logger) };
  const stopping = new AbortController();
  const { signal } = stopping;
  let member: Member | undefined;
  let interrupt = (): void => undefined;

  async function supervise(): Promise<void> {
    for (let failures = 0; !signal.aborted; await pause(backoffMs(failures), signal)) {
      const current = (member = new Member(options));
      const error = await new Promise((resolve) => {
        interrupt = () => resolve(undefined);
        void current.run().then(resolve);
      });
      if (signal.aborted) await current.drain();
      else {
        const { code, message } = toKernelError(error, `consume ${topicsOf(options.settings).proposals}`);
        options.logger.error({ code, reason: message }, 'The Kafka consumer failed; starting it again');
      }
      await current.close();
      failures = current.joined ? 1 : failures + 1;
    }
  }

  const finished = supervise();
  return {
    stop() {
      stopping.abort();
      interrupt();
      return finished;
    },
    ready: () => !signal.aborted && member?.ready === true,
    lag: () => member?.assignment?.lag ?? 0,
    parkedBranches: () => member?.assignment?.parkedBranches ?? 0,
  };
}
