import { Controller, Get, Header, Inject } from '@nestjs/common';
import { Registry } from 'prom-client';
import type { Host } from '#host';
import { Readiness } from '../readiness.js';
import { HOST } from '../tokens.js';
import { Metrics } from './metrics.js';

@Controller()
export class MetricsController {
  private scraping: Promise<string> | undefined;

  constructor(
    @Inject(Metrics) private readonly metrics: Metrics,
    @Inject(HOST) { runtime }: Host,
    @Inject(Readiness) readiness: Readiness,
  ) {
    metrics.gauge('ck_cached_branches', 'Branches whose fold is in memory', [], () => runtime.load.branches);
    metrics.gauge(
      'ck_cache_bytes',
      'The estimated size of the idle folds',
      [],
      () => runtime.load.cacheBytes,
    );
    metrics.gauge(
      'ck_pending_bytes',
      'The size of the requests that wait for an answer',
      [],
      () => runtime.load.pendingBytes,
    );
    metrics.gauge('ck_ready', 'Whether each readiness check passes', ['check'], async () =>
      Object.entries(await readiness.check()).map(([check, passes]) => [{ check }, Number(passes)]),
    );
  }

  /** Callers share a scrape, since anyone may ask. */
  @Get('metrics')
  @Header('content-type', Registry.PROMETHEUS_CONTENT_TYPE)
  scrape(): Promise<string> {
    return (this.scraping ??= this.metrics.registry.metrics().finally(() => (this.scraping = undefined)));
  }
}
