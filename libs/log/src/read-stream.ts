import { LogSetupError } from './errors.js';
import type { EventLog, StoredEvent } from './port.js';

/** An event may be 1 MiB, so this also bounds a page to 64 MiB. */
const PAGE_EVENTS = 64;

/** The events from revision `from` up to but not including `to`, or to the end, one page at a time. */
export async function* readStream(
  log: Pick<EventLog, 'read'>,
  stream: string,
  from: number,
  to: number = Infinity,
  pageEvents: number = PAGE_EVENTS,
): AsyncGenerator<StoredEvent, void> {
  for (let next = from; next < to; next += pageEvents) {
    const limit = Math.min(pageEvents, to - next);
    const page = await log.read(stream, next, limit);
    checkUnbroken(page, next);
    yield* page;
    if (page.length < limit) return;
  }
}

/** A fold over a stream with a hole would be wrong without a sign. */
export function checkUnbroken(events: readonly StoredEvent[], from: number): void {
  events.forEach(({ stream, revision }, index) => {
    if (revision !== from + index) throw missingEventError(stream, from + index);
  });
}

class MissingEventError extends LogSetupError {}

/** For an event that later ones follow. */
export async function holdsEvent(
  log: Pick<EventLog, 'read'>,
  stream: string,
  revision: number,
): Promise<boolean> {
  try {
    return (await log.read(stream, revision, 1))[0]?.revision === revision;
  } catch (error) {
    if (error instanceof MissingEventError) return false;
    throw error;
  }
}

export function missingEventError(stream: string, revision: number): LogSetupError {
  return new MissingEventError(
    `The stream ${stream} has lost its event ${revision}. Lift any retention limit on it, or restore the ` +
      'log from a backup.',
  );
}
