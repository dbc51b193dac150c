import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import kafkajs from 'kafkajs';
import type { Certificate } from './certificate.js';
import { onPath, run, startChildServer } from './child-server.js';
import { hasDocker, startContainerServer } from './container-server.js';
import { hasKafkaJars, KAFKA_VERSION, kafkaJars } from './kafka-jars.js';
import { freePort, LOOPBACK } from './ports.js';
import { type Server, untilReady } from './server.js';

const SCRAM = ['SCRAM-SHA-256', 'SCRAM-SHA-512'];

export interface Kafka {
  readonly brokers: string[];
  /** The listener that `startKafka` adds for `secured`. */
  readonly secureBrokers: string[];
  /** Shuts the broker down and waits until it answers again, on the same port and with the same data. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

/** A second listener that wants TLS with a client certificate, then SASL, and holds its users to ACLs. */
export interface Secured {
  /** For `localhost`. It is the broker's, the clients' and their authority. */
  readonly certificate: Certificate;
  /** Passwords by user name, good for PLAIN and both SCRAM mechanisms. */
  readonly users: Record<string, string>;
}

const JAVA = 'Java 17 or later and Maven (apt-get install default-jre-headless maven)';

/** What a broker with a `Secured` listener lacks. It never runs in a container. */
export function missingLocalKafka(): string | undefined {
  return javaVersion() >= 17 && (hasKafkaJars() || onPath('mvn')) ? undefined : JAVA;
}

/** What `startKafka` lacks, in words for `describeNeeding`. */
export function missingKafka(): string | undefined {
  return hasDocker() || missingLocalKafka() === undefined ? undefined : `a Docker engine, or ${JAVA}`;
}

/** One Apache Kafka broker in KRaft mode. It creates no topic unasked. */
export async function startKafka(secured?: Secured): Promise<Kafka> {
  const port = await freePort();
  const secure = secured && { ...secured, port: await freePort() };
  const brokers = [`${LOOPBACK}:${port}`];
  const server = await (hasDocker() && !secure ? startInContainer(port) : startLocally(port, secure));
  const ready = () => untilReady('Kafka', server, () => requireBroker(brokers));
  await ready();
  return {
    brokers,
    secureBrokers: secure ? [`localhost:${secure.port}`] : [],
    restart: () => server.restart().then(ready),
    stop: () => server.stop(),
  };
}

function javaVersion(): number {
  const { stderr } = spawnSync('java', ['-version'], { encoding: 'utf8' });
  return Number(/version "(\d+)/.exec(stderr ?? '')?.[1] ?? 0);
}

function properties(listener: string, advertisedPort: number, controllerPort: number) {
  return {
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
    'transaction.state.log.num.partitions': '1',
    'group.initial.rebalance.delay.ms': '0',
    'group.min.session.timeout.ms': '1000',
    'log.cleaner.dedupe.buffer.size': String(8 * 1024 * 1024),
  };
}

function withSecureListener(
  plain: ReturnType<typeof properties>,
  { certificate, users, port }: Secured & { port: number },
  folder: string,
) {
  const keystore = join(folder, 'broker.pem');
  writeFileSync(
    keystore,
    [certificate.keyFile, certificate.certFile].map((file) => readFileSync(file)).join(''),
  );
  const passwords = Object.entries(users).map(([name, password]) => `user_${name}="${password}"`);
  const scram = 'org.apache.kafka.common.security.scram.ScramLoginModule required;';
  return {
    ...plain,
    listeners: `${plain.listeners},SECURE://${LOOPBACK}:${port}`,
    'advertised.listeners': `${plain['advertised.listeners']},SECURE://localhost:${port}`,
    'listener.security.protocol.map': `${plain['listener.security.protocol.map']},SECURE:SASL_SSL`,
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.location': keystore,
    'ssl.truststore.type': 'PEM',
    'ssl.truststore.location': certificate.certFile,
    'listener.name.secure.ssl.client.auth': 'required',
    'sasl.enabled.mechanisms': ['PLAIN', ...SCRAM].join(),
    'listener.name.secure.plain.sasl.jaas.config': `org.apache.kafka.common.security.plain.PlainLoginModule required ${passwords.join(' ')};`,
    'listener.name.secure.scram-sha-256.sasl.jaas.config': scram,
    'listener.name.secure.scram-sha-512.sasl.jaas.config': scram,
    'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
    // Whoever uses the plain listener.
    'super.users': 'User:ANONYMOUS',
  };
}

function startInContainer(port: number): Promise<Server> {
  // The same port inside and out lets the broker reach itself at the address that it advertises.
  const environment = Object.entries(properties(`:${port}`, port, 9093)).map(([key, value]) => [
    `KAFKA_${key.toUpperCase().replaceAll('.', '_')}`,
    value,
  ]);
  const image = `apache/kafka:${KAFKA_VERSION}`;
  return startContainerServer(image, { container: port, host: port }, Object.fromEntries(environment));
}

async function startLocally(port: number, secure?: Secured & { port: number }): Promise<Server> {
  const classpath = join(await kafkaJars(), '*');
  const java = ['-Xmx512m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-cp', classpath];
  const folder = mkdtempSync(join(tmpdir(), 'ck-kafka-'));
  const file = join(folder, 'server.properties');
  try {
    const plain = properties(`${LOOPBACK}:${port}`, port, await freePort());
    const settings = Object.entries({
      ...(secure ? withSecureListener(plain, secure, folder) : plain),
      'log.dirs': join(folder, 'data'),
    });
    const credentials = Object.entries(secure?.users ?? {}).flatMap(([name, password]) =>
      SCRAM.map((mechanism) => `--add-scram=${mechanism}=[name=${name},password=${password}]`),
    );
    writeFileSync(file, settings.map(([key, value]) => `${key}=${value}\n`).join(''));
    const clusterId = randomBytes(16).toString('base64url');
    await run('java', [
      ...java,
      'kafka.tools.StorageTool',
      'format',
      `--cluster-id=${clusterId}`,
      ...credentials,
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
