import { decodeEvent, type KernelEvent } from '#kernel';
import {
  isIntact,
  LogSetupError,
  LogUnavailableError,
  readStream,
  type EventLog,
  type StoredEvent,
} from '#log';
import { KernelError } from '#protocol';

/** The log's faults in the API's terms. */
export function asKernelError(error: unknown): unknown {
  if (error instanceof LogUnavailableError) return new KernelError('Unavailable', error.message);
  return error instanceof LogSetupError ? new KernelError('DamagedStore', error.message) : error;
}

export function requireIntact(stored: StoredEvent): StoredEvent {
  if (isIntact(stored)) return stored;
  throw new KernelError(
    'DamagedStore',
    `Event ${stored.revision} of this branch (stream ${stored.stream}) is damaged, so the branch is stopped. Run \`ck fsck\`, and restore the log from a backup.`,
  );
}

export function loadEvent(log: EventLog, stored: StoredEvent): Promise<KernelEvent> {
  return decodeEvent(requireIntact(stored), async (from, count) => {
    const chunks: Uint8Array[] = [];
    for await (const chunk of readStream(log, stored.stream, from, from + count))
      chunks.push(requireIntact(chunk).data);
    return chunks;
  });
}

export async function readEvent(
  log: EventLog,
  stream: string,
  revision: number,
): Promise<KernelEvent | undefined> {
  const [stored] = await log.read(stream, revision, 1);
  return stored && loadEvent(log, stored);
}
