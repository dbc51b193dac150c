import { ACTIVITY_BUCKET_MS, type ACTIVITY_ROUTES } from '#protocol';
import { requireAdmin } from './access.js';
import type { Handlers } from './handler.js';

const BUCKETS = 90;

export const activityHandlers: Handlers<typeof ACTIVITY_ROUTES> = {
  async activity(call) {
    requireAdmin(call);
    const { host } = call;
    const [buckets, consumerLag = null] = await Promise.all([
      host.currentReadModels().then((models) => models.activity(host.runtime.now(), BUCKETS)),
      host.options.consumerLag?.().catch(() => null),
    ]);
    return { bucketMs: ACTIVITY_BUCKET_MS, buckets, consumerLag };
  },
};
