import { Inject, Module, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import type { Logger } from 'pino';
import type { Host, Settings } from '#host';
import { sendConnector, webhookConnector, type Connector } from '#projections';
import { Readiness, readModelsProbe } from '../readiness.js';
import { Metrics } from '../telemetry/metrics.js';
import { HOST, LOGGER, SETTINGS } from '../tokens.js';
import { Broker } from './broker.js';
import { Loops } from './loops.js';

/** The relay role: it delivers the outbox to the connectors that the settings name. */
@Module({})
export class RelayModule implements OnApplicationBootstrap, OnModuleDestroy {
  private readonly loops: Loops;

  constructor(
    @Inject(HOST) private readonly host: Host,
    @Inject(SETTINGS) private readonly settings: Settings,
    @Inject(Broker) private readonly broker: Broker,
    @Inject(Metrics) private readonly metrics: Metrics,
    @Inject(Readiness) private readonly readiness: Readiness,
    @Inject(LOGGER) logger: Logger,
  ) {
    this.loops = new Loops(logger.child({ role: 'relay' }));
  }

  onApplicationBootstrap(): void {
    const named = Object.entries(this.settings.connectors);
    if (named.length === 0) return;
    this.readiness.add('readModels', readModelsProbe(this.host));
    const connectors = Object.fromEntries(named.map(([name, settings]) => [name, this.connector(settings)]));
    const onDelivery = (connector: string, result: string): void =>
      this.metrics.deliveries.inc({ connector, result });
    this.loops.start(async (signal, onError) =>
      (await this.host.readModels()).relay({ connectors, onDelivery }).run(signal, onError),
    );
  }

  onModuleDestroy(): Promise<void> {
    return this.loops.stop();
  }

  private connector(settings: Settings['connectors'][string]): Connector {
    if (settings.type === 'webhook') return webhookConnector(settings);
    this.broker.require();
    return sendConnector((_, messages) => this.broker.send(settings.topic, messages));
  }
}
