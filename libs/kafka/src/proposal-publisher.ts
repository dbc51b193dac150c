import { parseEnvelope, validTraceparent } from '#protocol';
import type { KafkaSettings } from './settings.js';
import { TopicWriter } from './topic-writer.js';
import { topicsOf } from './topics.js';

export interface ProposalPublisher {
  /** Resolves once Kafka has the envelope, which says nothing of its outcome. Repeating it is safe. */
  publish(envelope: string, meta?: { traceparent?: string }): Promise<void>;
  close(): Promise<void>;
}

/** Needs no right but Write on the proposals topic. */
export function createProposalPublisher(settings: KafkaSettings): ProposalPublisher {
  const writer = new TopicWriter(settings, topicsOf(settings).proposals);
  return {
    async publish(envelope, meta) {
      const { branch } = parseEnvelope('ck-proposal', envelope).header;
      const headers = { traceparent: validTraceparent(meta?.traceparent) };
      await writer.write([{ key: branch, value: envelope, headers }]);
    },
    close: () => writer.close(),
  };
}
