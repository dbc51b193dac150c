import { withAdmin } from './connection.js';
import { groupOf, type KafkaSettings } from './settings.js';
import { topicsOf } from './topics.js';

const LIMIT_MS = 3000;

/** The proposals beyond the activators' committed offsets, as the brokers see it. It holds when no activator runs. */
export function groupLag(settings: KafkaSettings): Promise<number> {
  const topic = topicsOf(settings).proposals;
  return withAdmin(settings, LIMIT_MS, async (admin) => {
    const ends = await admin.fetchTopicOffsets(topic);
    const [committed] = await admin.fetchOffsets({ groupId: groupOf(settings), topics: [topic] });
    return ends.reduce((lag, { partition, low, high }) => {
      const offset = committed?.partitions.find((each) => each.partition === partition)?.offset ?? low;
      return lag + Math.max(0, Number(high) - Math.max(Number(offset), Number(low)));
    }, 0);
  });
}
