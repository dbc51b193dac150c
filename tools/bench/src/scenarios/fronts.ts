import { join } from 'node:path';
import { connect } from '#client';
import { open } from '#host';
import {
  concurrentCommitters,
  initialised,
  ROOT,
  scratch,
  serve,
  type Plan,
  type Scenario,
} from '../fixtures.js';
import { figure, interleave, rate, type Figure } from '../measure.js';

interface Services {
  missingKafka(): string | undefined;
  missingPostgres(): string | undefined;
  startKafka(): Promise<{ brokers: string[]; stop(): Promise<void> }>;
  startPostgres(): Promise<{ url: string; stop(): Promise<void> }>;
}

/** The tests' own harness, which is not part of the build. */
async function services(): Promise<Services> {
  const { runnerImport } = await import('vite');
  const load = async (name: string): Promise<object> =>
    (await runnerImport<object>(join(ROOT, `test/support/services/${name}.ts`))).module;
  return { ...(await load('kafka')), ...(await load('postgres')) } as Services;
}

async function against(
  plan: Plan,
  name: string,
  atLeast: number,
  env: Record<string, string>,
  brokers?: string[],
): Promise<Figure[]> {
  const embedded = await open({ data: scratch() });
  const data = initialised();
  const server = await serve(data, env);
  const remote = await connect({ url: server.url, data, kafka: brokers && { brokers } });
  const [near, far] = [await concurrentCommitters(embedded, plan), await concurrentCommitters(remote, plan)];
  // The server, and a broker even more, take longer to warm up than one round.
  await rate(4 * plan.roundMs, far);
  const sides = await interleave(plan.rounds, {
    remote: () => rate(plan.roundMs, far),
    embedded: () => rate(plan.roundMs, near),
  });
  await Promise.all([remote.close(), embedded.close()]);
  await server.stop();
  return [figure(name, '/s', { atLeast }, sides.remote, sides.embedded)];
}

// Neither side projects while it is measured.
export const http: Scenario = (plan) => against(plan, 'HTTP, 64 branches', 0.6, { CK_ROLES: 'gateway' });

export const kafka: Scenario = async (plan) => {
  const harness = await services();
  const missing = harness.missingKafka() ?? harness.missingPostgres();
  if (missing !== undefined) {
    console.error(`SKIPPED: the Kafka figure needs ${missing}`);
    return [];
  }
  const [broker, postgres] = await Promise.all([harness.startKafka(), harness.startPostgres()]);
  try {
    const env = {
      CK_ROLES: 'gateway,activator',
      CK_LOG: postgres.url,
      CK_KAFKA_BROKERS: broker.brokers.join(),
      CK_KAFKA_PARTITIONS: '2',
    };
    return await against(plan, 'Kafka to PostgreSQL, 64 branches', 0.4, env, broker.brokers);
  } finally {
    await Promise.all([broker.stop(), postgres.stop()]);
  }
};
