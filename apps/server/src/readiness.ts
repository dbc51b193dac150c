import { Injectable } from '@nestjs/common';

const PROBE_TIMEOUT_MS = 3000;

type Probe = () => boolean | Promise<unknown>;

async function passes(probe: Probe): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<false>((resolve) => (timer = setTimeout(resolve, PROBE_TIMEOUT_MS, false)));
  try {
    return (await Promise.race([probe(), late])) !== false;
  } catch {
    return false;
  } finally {
    clearTimeout(timer);
  }
}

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
