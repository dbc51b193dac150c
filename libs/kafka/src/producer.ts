import { withAdmin } from './connection.js';
import { closedError } from './faults.js';
import type { OutgoingMessage } from './message.js';
import type { KafkaSettings } from './settings.js';
import { TopicWriter } from './topic-writer.js';

const PROBE_LIMIT_MS = 3000;

export interface KafkaProducer {
  /** Resolves once all in-sync replicas have the messages. After a `KernelError`, some may have been written. */
  send(topic: string, messages: readonly OutgoingMessage[]): Promise<void>;
  /** Whether a broker answers now. */
  ready(): Promise<boolean>;
  close(): Promise<void>;
}

/** Connects on first use. Each topic has its own queue, so a fault of one holds up no other. */
export function createProducer(settings: KafkaSettings): KafkaProducer {
  const writers = new Map<string, TopicWriter>();
  let probe: Promise<boolean> | undefined;
  let closed = false;

  return {
    async send(topic, messages) {
      if (closed) throw closedError();
      const writer = writers.get(topic) ?? new TopicWriter(settings, topic);
      writers.set(topic, writer);
      await writer.write(messages);
    },
    ready() {
      if (closed) return Promise.resolve(false);
      probe ??= withAdmin(settings, PROBE_LIMIT_MS, (admin) => admin.describeCluster())
        .then(({ brokers }) => brokers.length > 0)
        .catch(() => false)
        .finally(() => (probe = undefined));
      return probe;
    },
    async close() {
      closed = true;
      await Promise.all([...writers.values()].map((writer) => writer.close()));
    },
  };
}
