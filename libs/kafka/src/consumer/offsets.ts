import type { Admin } from 'kafkajs';
import type { Range } from './context.js';

/** The offsets that each partition of a topic has now, by partition. */
export async function storedRanges(admin: Admin, topic: string): Promise<Map<number, Range>> {
  const partitions = await admin.fetchTopicOffsets(topic);
  return new Map(partitions.map(({ partition, low, high }) => [partition, { start: +low, end: +high }]));
}

/** What the group has left to read. Without a usable committed offset, that is all there is. */
export async function unreadRanges(
  admin: Admin,
  groupId: string,
  topic: string,
): Promise<Map<number, Range>> {
  // In this order, an offset that was committed rightly never lies past the end.
  const committed = await admin.fetchOffsets({ groupId, topics: [topic] });
  const ranges = await storedRanges(admin, topic);
  for (const { partition, offset } of committed.flatMap(({ partitions }) => partitions)) {
    const range = ranges.get(partition);
    if (range && +offset > range.start && +offset <= range.end)
      ranges.set(partition, { ...range, start: +offset });
  }
  return ranges;
}
