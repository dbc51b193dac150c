import { Injectable } from '@nestjs/common';
import type { Host } from '#host';
import { inTime } from './in-time.js';

const PROBE_TIMEOUT_MS = 3000;

type Probe = () => boolean | Promise<unknown>;

async function passes(probe: Probe): Promise<boolean> {
  return (await inTime<unknown>(PROBE_TIMEOUT_MS, probe, false)) !== false;
}

export const readModelsProbe =
  (host: Host): Probe =>
  async () =>
    (await host.readModels()).branches({ limit: 1 });

/** Each role adds a probe for what it depends on. A probe fails by throwing, hanging or giving false. */
@Injectable()
export class Readiness {
  private readonly probes = new Map<string, Probe>();
  private running: Promise<Record<string, boolean>> | undefined;

  add(name: string, probe: Probe): void {
    this.probes.set(name, probe);
  }

  /** Callers share a round, since anyone may ask. */
  check(): Promise<Record<string, boolean>> {
    const round = (): Promise<(readonly [string, boolean])[]> =>
      Promise.all([...this.probes].map(async ([name, probe]) => [name, await passes(probe)] as const));
    return (this.running ??= round()
      .then((results) => Object.fromEntries(results))
      .finally(() => (this.running = undefined)));
  }
}
