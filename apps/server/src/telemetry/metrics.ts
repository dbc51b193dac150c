import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { DecidedEvent } from '#kernel';
import { DISPOSITIONS, KernelError } from '#protocol';
import { inTime } from '../in-time.js';

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];
/** Longer than a round of readiness checks, and within Prometheus's 10 seconds for a scrape. */
const GAUGE_TIMEOUT_MS = 4000;

type Samples = Iterable<[labels: Record<string, string>, value: number]>;

/** Every label comes from a closed set or from configuration. None is a branch, a key or a path. */
export class Metrics {
  readonly registry = new Registry();
  readonly deliveries = this.counter(
    'ck_effect_deliveries_total',
    'Attempts to deliver an effect',
    'connector',
    'result',
  );
  readonly published = this.counter('ck_published_total', 'CloudEvents sent to Kafka', 'topic');
  private readonly outcomes = this.counter(
    'ck_outcomes_total',
    'Proposals that this process decided',
    'disposition',
    'reason',
  );
  private readonly handoffs = this.counter(
    'ck_lifecycle_results_total',
    'Handoff steps that this process decided',
    'action',
    'result',
  );
  private readonly errors = this.counter(
    'ck_errors_total',
    'Protocol errors and outages, which record nothing',
    'operation',
    'code',
  );
  private readonly seconds = new Histogram({
    name: 'ck_request_seconds',
    help: 'From arrival to the durable answer. The operation is a route, or kafka',
    labelNames: ['operation'],
    buckets: SECONDS,
    registers: [this.registry],
  });

  constructor() {
    collectDefaultMetrics({ register: this.registry });
    for (const disposition of DISPOSITIONS) this.outcomes.inc({ disposition, reason: '' }, 0);
  }

  appended(event: DecidedEvent): void {
    if (event.type === 'Maintenance') return;
    if (event.type === 'Lifecycle')
      this.handoffs.inc({ action: event.receipt.action, result: event.receipt.result });
    else this.outcomes.inc({ disposition: event.type, reason: event.receipt.reason ?? '' });
  }

  failed(operation: string, error: unknown): void {
    this.errors.inc({ operation, code: error instanceof KernelError ? error.code : 'Internal' });
  }

  async timed<T>(operation: string, work: () => Promise<T>): Promise<T> {
    const start = performance.now();
    try {
      return await work();
    } catch (error) {
      this.failed(operation, error);
      throw error;
    } finally {
      this.seconds.observe({ operation }, (performance.now() - start) / 1000);
    }
  }

  /** Read at each scrape. If that fails or hangs, the series is left out, and the rest are still served. */
  gauge(
    name: string,
    help: string,
    labelNames: string[],
    read: () => number | Samples | Promise<number | Samples>,
  ): void {
    new Gauge({
      name,
      help,
      labelNames,
      registers: [this.registry],
      async collect() {
        const found = await inTime(GAUGE_TIMEOUT_MS, read, []);
        this.reset();
        if (typeof found === 'number') this.set(found);
        else if (labelNames.length === 0) this.remove();
        else for (const [labels, value] of found) this.set(labels, value);
      },
    });
  }

  private counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ name, help, labelNames, registers: [this.registry] });
  }
}
