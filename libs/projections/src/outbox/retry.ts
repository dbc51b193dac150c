import { PAGE_LIMIT } from '#protocol';
import type { Projector } from '../engine/projector.js';
import { listOutbox, type EffectFilter } from '../models/outbox.js';
import { recordAtEnd } from './deliveries.js';

/** Makes the matching parked and failing effects due now, with all their attempts. Resolves to how many. */
export async function retryEffects(projector: Projector, filter: EffectFilter): Promise<number> {
  await projector.catchUp();
  let count = 0;
  for (let after: number | undefined; ;) {
    const query = { ...filter, failed: true, after, limit: PAGE_LIMIT };
    const page = await projector.read('outbox', undefined, (place) => listOutbox(place, query));
    for (const connector of new Set(page.map((effect) => effect.connector))) {
      const retried = page.filter((effect) => effect.connector === connector).map(({ id }) => id);
      await recordAtEnd(projector.log, connector, { retried });
    }
    count += page.length;
    if (page.length < PAGE_LIMIT) return count;
    after = page.at(-1)?.turn;
  }
}
