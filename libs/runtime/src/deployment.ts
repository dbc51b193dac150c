import { EVENT_FORMAT } from '#kernel';
import type { EventLog } from '#log';
import { canonicalJson, fromUtf8, KernelError, toUtf8 } from '#protocol';
import { requireIntact } from './events.js';

export const META_STREAM = 'ck.meta';

/** Marks an empty log as this deployment's, and refuses one that is another's or from a newer release. */
export async function claimLog(log: EventLog, deployment: string): Promise<void> {
  const length = await log.length(META_STREAM);
  if (length === 0) {
    const data = toUtf8(canonicalJson({ deployment, format: EVENT_FORMAT }));
    await log.append(META_STREAM, 0, [{ type: 'Deployment', data }]);
  }
  // A later release that changes the format appends a new mark, so the last one counts.
  const [mark] = await log.read(META_STREAM, Math.max(0, length - 1), 1);
  const found =
    mark && (JSON.parse(fromUtf8(requireIntact(mark).data)) as { deployment: string; format: number });
  if (found?.format !== EVENT_FORMAT) {
    throw new KernelError(
      'UnsupportedFormat',
      `The store has format ${found?.format}, and this release reads format ${EVENT_FORMAT}. Upgrade continuity-kernel.`,
    );
  }
  if (found.deployment === deployment) return;
  throw new KernelError(
    'WrongDeployment',
    `The log belongs to the deployment ${found.deployment}, but trust.json names ${deployment}. Use the trust.json and keys that were made with this log.`,
  );
}
