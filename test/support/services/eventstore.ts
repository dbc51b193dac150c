import { hasDocker, startContainerServer } from './container-server.js';
import { EventStoreDouble } from './eventstore-double/double.js';
import { freePort, LOOPBACK } from './ports.js';
import { untilReady } from './server.js';

const IMAGE = 'docker.kurrent.io/kurrent-lts/kurrentdb:latest';

export interface EventStore {
  readonly url: string;
  stop(): Promise<void>;
}

/** For suite names, so that a report says what the tests met. */
export function eventStoreKind(): string {
  return process.env.CK_TEST_EVENTSTORE_URL ? 'the server at CK_TEST_EVENTSTORE_URL' : emptyEventStoreKind();
}

export function emptyEventStoreKind(): string {
  return hasDocker() ? 'a real EventStoreDB' : 'the EventStoreDB double';
}

/**
 * The server at `CK_TEST_EVENTSTORE_URL`, which keeps what tests write to it; or a new one under Docker; or
 * else the double.
 */
export async function startEventStore(): Promise<EventStore> {
  const given = process.env.CK_TEST_EVENTSTORE_URL;
  return given ? { url: given, stop: async () => undefined } : startEmptyEventStore();
}

/**
 * For a whole kernel, whose log belongs to one deployment and so cannot be on a shared server. The double runs
 * in this process, so do not block while others use it.
 */
export async function startEmptyEventStore(): Promise<EventStore> {
  if (hasDocker()) return startInContainer();
  const double = await EventStoreDouble.start();
  return { url: double.url, stop: async () => double.stop() };
}

async function startInContainer(): Promise<EventStore> {
  const port = await freePort();
  const server = await startContainerServer(
    IMAGE,
    { container: 2113, host: port },
    {
      KURRENTDB_INSECURE: 'true',
      KURRENTDB_CLUSTER_SIZE: '1',
      KURRENTDB_NODE_PORT: '2113',
      KURRENTDB_TELEMETRY_OPTOUT: 'true',
    },
  );
  await untilReady('EventStoreDB', server, async () => {
    const { ok, status } = await fetch(`http://${LOOPBACK}:${port}/health/live`);
    if (!ok) throw new Error(`Its health check answered ${status}.`);
  });
  return { url: `esdb://${LOOPBACK}:${port}?tls=false`, stop: () => server.stop() };
}
