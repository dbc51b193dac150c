import { Inject, Module, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import type { Logger } from 'pino';
import type { Host } from '#host';
import type { ActivationConsumer, KafkaSettings } from '#kafka';
import { Readiness } from '../readiness.js';
import { HOST, KAFKA, LOGGER } from '../tokens.js';

/** The activator role: it decides the proposals that arrive on Kafka. Without brokers it has nothing to do. */
@Module({})
export class ActivatorModule implements OnApplicationBootstrap, OnModuleDestroy {
  private consumer: ActivationConsumer | undefined;

  constructor(
    @Inject(HOST) private readonly host: Host,
    @Inject(KAFKA) private readonly kafka: KafkaSettings | null,
    @Inject(LOGGER) private readonly logger: Logger,
    @Inject(Readiness) private readonly readiness: Readiness,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    if (!this.kafka) return;
    const { startActivationConsumer } = await import('#kafka');
    const consumer = await startActivationConsumer({
      settings: this.kafka,
      submit: (envelope) => this.host.runtime.submit(envelope),
      logger: this.logger.child({ role: 'activator' }),
    });
    this.consumer = consumer;
    this.readiness.add('consumer', () => consumer.ready());
  }

  async onModuleDestroy(): Promise<void> {
    await this.consumer?.stop();
  }
}
