import { Inject, Injectable, type OnApplicationShutdown } from '@nestjs/common';
import type { KafkaProducer, KafkaSettings, Topics } from '#kafka';
import type { Message } from '#projections';
import { KernelError } from '#protocol';
import { Readiness } from '../readiness.js';
import { KAFKA } from '../tokens.js';

/** The producer that the projector and the relay share. Kafka's client is loaded only if one of them needs it. */
@Injectable()
export class Broker implements OnApplicationShutdown {
  private producer: Promise<KafkaProducer> | undefined;

  constructor(
    @Inject(KAFKA) private readonly kafka: KafkaSettings | null,
    @Inject(Readiness) private readonly readiness: Readiness,
  ) {}

  get isConfigured(): boolean {
    return this.kafka !== null;
  }

  /** Creates these topics if they are missing, and gives all the names. */
  async topics(needed: readonly (keyof Topics)[]): Promise<Topics> {
    const { ensureTopics, topicsOf } = await import('#kafka');
    await ensureTopics(this.settings(), needed);
    return topicsOf(this.settings());
  }

  /** From now on, the process is ready only while a broker answers. */
  require(): void {
    this.settings();
    this.readiness.add('broker', async () => (await this.connect()).ready());
  }

  async send(topic: string, messages: readonly Message[]): Promise<void> {
    await (await this.connect()).send(topic, messages);
  }

  async onApplicationShutdown(): Promise<void> {
    await (await this.producer)?.close();
  }

  private settings(): KafkaSettings {
    if (this.kafka) return this.kafka;
    throw new KernelError(
      'InvalidInput',
      'A connector of the type "kafka" needs brokers. Set CK_KAFKA_BROKERS.',
    );
  }

  private connect(): Promise<KafkaProducer> {
    return (this.producer ??= import('#kafka').then(({ createProducer }) => createProducer(this.settings())));
  }
}
