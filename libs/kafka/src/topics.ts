import { setTimeout as sleep } from 'node:timers/promises';
import type { Admin, ITopicConfig } from 'kafkajs';
import { withAdmin } from './connection.js';
import { isFault, toKernelError } from './faults.js';
import type { KafkaSettings } from './settings.js';

const ENSURE_LIMIT_MS = 60_000;
const METADATA_POLLS = 100;
const METADATA_POLL_MS = 200;
/** Kafka's default, set on each topic in case the cluster's is lower. */
const BATCH_BYTES = 1_048_588;
const KEEP_FOR_REPAIR_MS = 30 * 24 * 3_600_000;

export interface Topics {
  readonly proposals: string;
  readonly commits: string;
  readonly outcomes: string;
  readonly effects: string;
  readonly deadLetters: string;
  readonly parked: string;
}

export function topicsOf({ topicPrefix }: Pick<KafkaSettings, 'topicPrefix'>): Topics {
  return {
    proposals: `${topicPrefix}.proposals`,
    commits: `${topicPrefix}.commits`,
    outcomes: `${topicPrefix}.outcomes`,
    effects: `${topicPrefix}.effects`,
    deadLetters: `${topicPrefix}.dead-letters`,
    parked: `${topicPrefix}.parked`,
  };
}

/**
 * Creates the topics that are missing, and leaves the others as they are. Kafka hides topics that a user has
 * no right to, so a role with narrow rights names its own in `only`.
 */
export async function ensureTopics(settings: KafkaSettings, only?: readonly (keyof Topics)[]): Promise<void> {
  const topics = topicsOf(settings);
  let missing = (only ?? (Object.keys(topics) as (keyof Topics)[])).map((name) => topics[name]);
  try {
    await withAdmin(settings, ENSURE_LIMIT_MS, async (admin) => {
      const existing = await admin.listTopics();
      missing = missing.filter((topic) => !existing.includes(topic));
      if (missing.length === 0) return;
      const parkedPartitions = existing.includes(topics.proposals)
        ? await partitionCount(admin, topics.proposals)
        : settings.partitions;
      const configs = missing.map((topic) =>
        configOf(settings, topic, topic === topics.parked ? parkedPartitions : settings.partitions),
      );
      await create(admin, configs);
      for (const topic of missing) await partitionCount(admin, topic);
    });
  } catch (error) {
    throw toKernelError(error, `find or create ${missing.join(', ')}`);
  }
}

function configOf(settings: KafkaSettings, topic: string, numPartitions: number): ITopicConfig {
  const { parked, deadLetters } = topicsOf(settings);
  const config = {
    // Messages share their branch as key, so compaction would keep only the last.
    'cleanup.policy': 'delete',
    'max.message.bytes': BATCH_BYTES,
    ...(topic === parked || topic === deadLetters ? { 'retention.ms': KEEP_FOR_REPAIR_MS } : {}),
  };
  return {
    topic,
    numPartitions,
    replicationFactor: settings.replication ?? -1,
    configEntries: Object.entries(config).map(([name, value]) => ({ name, value: String(value) })),
  };
}

async function create(admin: Admin, topics: ITopicConfig[]): Promise<void> {
  try {
    await admin.createTopics({ topics, waitForLeaders: false });
  } catch (error) {
    // Someone with more rights may have created them meanwhile.
    const existing = await admin.listTopics();
    if (!topics.every(({ topic }) => existing.includes(topic))) throw error;
  }
}

/** Waits for the topic, since brokers hear of a new one a little after its creator does. */
async function partitionCount(admin: Admin, topic: string): Promise<number> {
  for (let poll = 1; ; poll++) {
    try {
      const { topics } = await admin.fetchTopicMetadata({ topics: [topic] });
      return topics.flatMap(({ partitions }) => partitions).length;
    } catch (error) {
      if (poll === METADATA_POLLS || !isFault(error, 'UNKNOWN_TOPIC_OR_PARTITION', 'LEADER_NOT_AVAILABLE'))
        throw error;
      await sleep(METADATA_POLL_MS);
    }
  }
}
