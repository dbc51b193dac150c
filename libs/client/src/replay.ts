import {
  KernelError,
  listOption,
  type ProjectionName,
  type ReplayProgress,
  type ReplayResult,
} from '#protocol';
import type { Session } from './session.js';

export interface ReplayOptions {
  /** Only compare a fresh rebuild with the live projections. */
  check?: boolean;
  onProgress?: (progress: ReplayProgress) => void;
  /** Stops it. The next replay goes on from there. */
  signal?: AbortSignal;
}

export async function replay(
  session: Session,
  projections: readonly ProjectionName[],
  { check, onProgress, signal }: ReplayOptions,
): Promise<ReplayResult> {
  for await (const progress of session.transport.stream(
    'replay',
    { projections: [...listOption('projections', projections)], check },
    signal,
  )) {
    onProgress?.(progress);
    if (progress.result) return progress.result;
  }
  signal?.throwIfAborted();
  throw new KernelError('Unavailable', 'The replay was cut off. Run it again, and it goes on from there.');
}
