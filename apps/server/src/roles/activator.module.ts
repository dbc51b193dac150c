import { Inject, Module, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import type { Logger } from 'pino';
import type { Host } from '#host';
import type { ActivationConsumer, KafkaSettings } from '#kafka';
import { Readiness } from '../readiness.js';
import { Metrics } from '../telemetry/metrics.js';
import { HOST, KAFKA, LOGGER } from '../tokens.js';
import { Broker } from './broker.js';
import { Loops } from './loops.js';

/** The activator role: it decides the proposals that arrive on Kafka. Without brokers it has nothing to do. */
@Module({})
export class ActivatorModule implements OnApplicationBootstrap, OnModuleDestroy {
  private readonly logger: Logger;
  private readonly loops: Loops;
  private consumer: ActivationConsumer | undefined;

  constructor(
    @Inject(HOST) private readonly host: Host,
    @Inject(KAFKA) private readonly kafka: KafkaSettings | null,
    @Inject(Broker) private readonly broker: Broker,
    @Inject(Metrics) private readonly metrics: Metrics,
    @Inject(Readiness) private readonly readiness: Readiness,
    @Inject(LOGGER) logger: Logger,
  ) {
    this.logger = logger.child({ role: 'activator' });
    this.loops = new Loops(this.logger);
  }

  onApplicationBootstrap(): void {
    const { kafka: settings, metrics, host, logger } = this;
    if (!settings) return;
    this.readiness.add('consumer', () => this.consumer?.ready() ?? false);
    metrics.gauge(
      'ck_consumer_lag',
      "Proposals on this activator's partitions that are not yet decided",
      [],
      () => this.consumer?.lag() ?? 0,
    );
    metrics.gauge(
      'ck_parked_branches',
      'Branches whose proposals wait on the parking topic',
      [],
      () => this.consumer?.parkedBranches() ?? 0,
    );
    this.loops.start(async () => {
      await this.broker.topics(['proposals', 'parked', 'deadLetters']);
      const { startActivationConsumer } = await import('#kafka');
      this.consumer = startActivationConsumer({
        settings,
        logger,
        submit: (envelope, { traceparent }) =>
          metrics.timed('kafka', () => host.submit(envelope, traceparent)),
      });
    });
  }

  async onModuleDestroy(): Promise<void> {
    await this.loops.stop();
    await this.consumer?.stop();
  }
}
