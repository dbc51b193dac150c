import { isIntact, type EventLog, type Position } from '#log';
import { fromUtf8, KernelError, toUtf8 } from '#protocol';

const FORMAT = 1;

/** Each event of a publisher's stream holds all of this, so only the last is ever read. */
export interface Progress {
  /** Others leave the work to this process until the time `until`. */
  readonly holder: string;
  readonly until: number;
  /** Everything up to here has been sent. */
  readonly position?: Position;
  /** The streams that a damaged event has stopped. */
  readonly stopped: readonly string[];
}

export function requireKnownFormat(format: unknown, known: number, stream: string): void {
  if (format === known) return;
  throw new KernelError(
    'UnsupportedFormat',
    `The stream ${stream} has format ${String(format)}, and this release reads format ${known}. Upgrade continuity-kernel.`,
  );
}

export async function readProgress(
  log: EventLog,
  stream: string,
): Promise<{ length: number; progress: Progress }> {
  const length = await log.length(stream);
  // Passing over a damaged event costs only some repeats.
  for (let revision = length - 1; revision >= 0; revision--) {
    const [stored] = await log.read(stream, revision, 1);
    if (!stored || !isIntact(stored)) continue;
    const { format, ...progress } = JSON.parse(fromUtf8(stored.data)) as Progress & { format: unknown };
    requireKnownFormat(format, FORMAT, stream);
    return { length, progress };
  }
  return { length, progress: { holder: '', until: 0, stopped: [] } };
}

export async function writeProgress(
  log: EventLog,
  stream: string,
  revision: number,
  progress: Progress,
): Promise<boolean> {
  const data = toUtf8(JSON.stringify({ format: FORMAT, ...progress }));
  return (await log.append(stream, revision, [{ type: 'Published', data }])) === 'appended';
}
