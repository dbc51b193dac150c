import { withAdmin } from './connection.js';
import { unreadRanges } from './consumer/offsets.js';
import { groupOf, type KafkaSettings } from './settings.js';
import { topicsOf } from './topics.js';

const LIMIT_MS = 3000;

/** The proposals beyond the activators' committed offsets, as the brokers see it. It holds when no activator runs. */
export function groupLag(settings: KafkaSettings): Promise<number> {
  const topic = topicsOf(settings).proposals;
  return withAdmin(settings, LIMIT_MS, async (admin) => {
    const ranges = await unreadRanges(admin, groupOf(settings), topic);
    return [...ranges.values()].reduce((lag, { start, end }) => lag + end - start, 0);
  });
}
