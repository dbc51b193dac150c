import { Inject, Module, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import type { Logger } from 'pino';
import type { Host } from '#host';
import { runPublisher, type Send } from '#projections';
import type { Status } from '#protocol';
import { Readiness, readModelsProbe } from '../readiness.js';
import { Metrics } from '../telemetry/metrics.js';
import { HOST, LOGGER } from '../tokens.js';
import { Broker } from './broker.js';
import { Loops } from './loops.js';

/** The projector role: it keeps the read models up with the log, and publishes results if there is a Kafka. */
@Module({})
export class ProjectorModule implements OnApplicationBootstrap, OnModuleDestroy {
  private readonly loops: Loops;
  private reading: Promise<Status> | undefined;

  constructor(
    @Inject(HOST) private readonly host: Host,
    @Inject(Broker) private readonly broker: Broker,
    @Inject(Metrics) private readonly metrics: Metrics,
    @Inject(Readiness) private readonly readiness: Readiness,
    @Inject(LOGGER) logger: Logger,
  ) {
    this.loops = new Loops(logger.child({ role: 'projector' }));
  }

  onApplicationBootstrap(): void {
    const { host, broker, metrics } = this;
    this.readiness.add('readModels', readModelsProbe(host));
    this.measure();
    this.loops.start(async (signal, onError) => (await host.readModels()).follow(signal, onError));
    if (!broker.isConfigured) return;
    broker.require();
    this.loops.start(async (signal, onError) => {
      const topics = await broker.topics(['commits', 'outcomes', 'effects']);
      const send: Send = async (kind, messages) => {
        await broker.send(topics[kind], messages);
        metrics.published.inc({ topic: kind }, messages.length);
      };
      await runPublisher({ log: host.log, send }, signal, onError);
    });
  }

  onModuleDestroy(): Promise<void> {
    return this.loops.stop();
  }

  private measure(): void {
    const { metrics } = this;
    metrics.gauge(
      'ck_projection_lag_seconds',
      'The age of the oldest decision not yet projected',
      ['projection'],
      async () =>
        (await this.status()).projections.map(({ name, lag }) => [{ projection: name }, lag.ms / 1000]),
    );
    metrics.gauge(
      'ck_stopped_branches',
      'Branches that a damaged event has stopped',
      [],
      async () => (await this.status()).stopped.length,
    );
    // Agents name connectors freely, so the name cannot be a label here.
    metrics.gauge('ck_outbox_effects', 'Effects that are not yet delivered', ['state'], async () => {
      const { outbox } = await this.status();
      return (['pending', 'parked'] as const).map((state) => [
        { state },
        outbox.reduce((sum, lane) => sum + lane[state], 0),
      ]);
    });
  }

  private status(): Promise<Status> {
    return (this.reading ??= this.host
      .readModels()
      .then((models) => models.status())
      .finally(() => (this.reading = undefined)));
  }
}
