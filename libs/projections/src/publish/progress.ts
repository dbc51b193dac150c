import { isIntact, type EventLog, type Position } from '#log';
import { decodeVersioned, encodeVersioned } from '../versioned-json.js';

const FORMAT = 1;

/** A damaged event that has stopped its stream, and a position from before it. */
export interface Stop {
  readonly stream: string;
  readonly revision: number;
  readonly after?: Position;
}

/** Each event of a publisher's stream holds all of this, so only the last is ever read. */
export interface Progress {
  /** Others leave the work to this process until the time `until`. */
  readonly holder: string;
  readonly until: number;
  /** Everything up to here has been sent. */
  readonly position?: Position;
  /** In the order in which they were met. */
  readonly stopped: readonly Stop[];
}

export async function readProgress(
  log: EventLog,
  stream: string,
): Promise<{ length: number; progress: Progress }> {
  const length = await log.length(stream);
  // Passing over a damaged event costs only some repeats.
  for (let revision = length - 1; revision >= 0; revision--) {
    const [stored] = await log.read(stream, revision, 1);
    if (stored && isIntact(stored)) return { length, progress: decodeVersioned<Progress>(FORMAT, stored) };
  }
  return { length, progress: { holder: '', until: 0, stopped: [] } };
}

export async function writeProgress(
  log: EventLog,
  stream: string,
  revision: number,
  progress: Progress,
): Promise<boolean> {
  const data = encodeVersioned(FORMAT, progress);
  return (await log.append(stream, revision, [{ type: 'Published', data }])) === 'appended';
}
