import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import kafkajs from 'kafkajs';
import { onPath, run, startChildServer } from './child-server.js';
import { hasDocker, startContainerServer } from './container-server.js';
import { hasKafkaJars, KAFKA_VERSION, kafkaJars } from './kafka-jars.js';
import { freePort, LOOPBACK } from './ports.js';
import { type Server, untilReady } from './server.js';

export interface Kafka {
  readonly brokers: string[];
  /** Shuts the broker down and waits until it answers again, on the same port and with the same data. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

/** What `startKafka` lacks, in words for `describeNeeding`. */
export function missingKafka(): string | undefined {
  if (hasDocker() || (javaVersion() >= 17 && (hasKafkaJars() || onPath('mvn')))) return undefined;
  return 'a Docker engine, or Java 17 or later and Maven (apt-get install default-jre-headless maven)';
}

/** One Apache Kafka broker in KRaft mode. It creates no topic unasked. */
export async function startKafka(): Promise<Kafka> {
  const port = await freePort();
  const brokers = [`${LOOPBACK}:${port}`];
  const server = await (hasDocker() ? startInContainer(port) : startLocally(port));
  const ready = () => untilReady('Kafka', server, () => requireBroker(brokers));
  await ready();
  return { brokers, restart: () => server.restart().then(ready), stop: () => server.stop() };
}

function javaVersion(): number {
  const { stderr } = spawnSync('java', ['-version'], { encoding: 'utf8' });
  return Number(/version "(\d+)/.exec(stderr ?? '')?.[1] ?? 0);
}

function properties(listener: string, advertisedPort: number, controllerPort: number): [string, string][] {
  return Object.entries({
    'process.roles': 'broker,controller',
    'node.id': '1',
    'controller.quorum.voters': `1@${LOOPBACK}:${controllerPort}`,
    'controller.listener.names': 'CONTROLLER',
    'inter.broker.listener.name': 'PLAINTEXT',
    listeners: `PLAINTEXT://${listener},CONTROLLER://${LOOPBACK}:${controllerPort}`,
    'advertised.listeners': `PLAINTEXT://${LOOPBACK}:${advertisedPort}`,
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT',
    'auto.create.topics.enable': 'false',
    // The defaults want three brokers.
    'offsets.topic.replication.factor': '1',
    'transaction.state.log.replication.factor': '1',
    'transaction.state.log.min.isr': '1',
    // These keep tests quick and the heap small.
    'offsets.topic.num.partitions': '1',
    'group.initial.rebalance.delay.ms': '0',
    'group.min.session.timeout.ms': '1000',
    'log.cleaner.dedupe.buffer.size': String(8 * 1024 * 1024),
  });
}

function startInContainer(port: number): Promise<Server> {
  // The same port inside and out lets the broker reach itself at the address that it advertises.
  const environment = properties(`:${port}`, port, 9093).map(([key, value]) => [
    `KAFKA_${key.toUpperCase().replaceAll('.', '_')}`,
    value,
  ]);
  const image = `apache/kafka:${KAFKA_VERSION}`;
  return startContainerServer(image, { container: port, host: port }, Object.fromEntries(environment));
}

async function startLocally(port: number): Promise<Server> {
  const classpath = join(await kafkaJars(), '*');
  const java = ['-Xmx512m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-cp', classpath];
  const folder = mkdtempSync(join(tmpdir(), 'ck-kafka-'));
  const file = join(folder, 'server.properties');
  try {
    const settings = [
      ...properties(`${LOOPBACK}:${port}`, port, await freePort()),
      ['log.dirs', join(folder, 'data')],
    ];
    writeFileSync(file, settings.map(([key, value]) => `${key}=${value}\n`).join(''));
    const clusterId = randomBytes(16).toString('base64url');
    await run('java', [
      ...java,
      'kafka.tools.StorageTool',
      'format',
      `--cluster-id=${clusterId}`,
      '-c',
      file,
    ]);
  } catch (error) {
    rmSync(folder, { recursive: true, force: true });
    throw error;
  }
  const args = [...java, '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn', 'kafka.Kafka', file];
  return startChildServer('java', args, { folder, restartSignal: 'SIGTERM', stopSignal: 'SIGKILL' });
}

async function requireBroker(brokers: string[]): Promise<void> {
  const admin = new kafkajs.Kafka({
    brokers,
    logLevel: kafkajs.logLevel.NOTHING,
    retry: { retries: 0 },
  }).admin();
  try {
    await admin.connect();
    if ((await admin.describeCluster()).brokers.length === 0)
      throw new Error('No broker has registered yet.');
  } finally {
    await admin.disconnect();
  }
}
