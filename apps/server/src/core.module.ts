import { Global, Inject, Module, type DynamicModule, type OnApplicationShutdown } from '@nestjs/common';
import type { Logger } from 'pino';
import type { Host, Settings } from '#host';
import type { KafkaSettings } from '#kafka';
import { META_STREAM } from '#runtime';
import { HealthController } from './health.controller.js';
import { Readiness } from './readiness.js';
import { Broker } from './roles/broker.js';
import { MetricsController } from './telemetry/metrics.controller.js';
import { Metrics } from './telemetry/metrics.js';
import { HOST, KAFKA, LOGGER, SETTINGS } from './tokens.js';

export interface Core {
  readonly host: Host;
  readonly settings: Settings;
  readonly kafka: KafkaSettings | null;
  readonly logger: Logger;
  readonly metrics: Metrics;
}

/** What every role shares. It closes the host last, once the roles and the listener have drained. */
@Global()
@Module({ controllers: [HealthController, MetricsController] })
export class CoreModule implements OnApplicationShutdown {
  constructor(
    @Inject(HOST) private readonly host: Host,
    @Inject(Readiness) readiness: Readiness,
  ) {
    readiness.add('log', () => host.log.length(META_STREAM));
  }

  static with(
    { host, settings, kafka, logger, metrics }: Core,
    roles: NonNullable<DynamicModule['imports']>,
  ): DynamicModule {
    const providers = [
      { provide: HOST, useValue: host },
      { provide: SETTINGS, useValue: settings },
      { provide: KAFKA, useValue: kafka },
      { provide: LOGGER, useValue: logger },
      { provide: Metrics, useValue: metrics },
      Readiness,
      Broker,
    ];
    return { module: CoreModule, imports: roles, providers, exports: providers };
  }

  onApplicationShutdown(): Promise<void> {
    return this.host.close();
  }
}
