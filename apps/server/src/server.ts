import 'reflect-metadata';
import { readFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import type { Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import type { Logger } from 'pino';
import { Host, type ServerRole, type Settings } from '#host';
import type { KafkaSettings } from '#kafka';
import { KernelError, messageOf, parseOrThrow } from '#protocol';
import { CoreModule } from './core.module.js';
import { drainer } from './drain.js';
import { GatewayModule } from './gateway/gateway.module.js';
import { httpAdapter } from './http.js';
import { ignoredVariables } from './ignored-variables.js';
import { ProblemFilter } from './problems.js';
import { ActivatorModule } from './roles/activator.module.js';
import { ProjectorModule } from './roles/projector.module.js';
import { RelayModule } from './roles/relay.module.js';
import { createLogger, logDecision } from './telemetry/logs.js';
import { Metrics } from './telemetry/metrics.js';
import { startSpans } from './telemetry/spans.js';

const ROLE_MODULES: Record<ServerRole, Type> = {
  gateway: GatewayModule,
  activator: ActivatorModule,
  projector: ProjectorModule,
  relay: RelayModule,
};

export interface RunningServer {
  readonly url: string;
  readonly host: Host;
  /** Stops taking requests, finishes those under way, and closes the stores. */
  close(): Promise<void>;
}

async function kafkaOf(settings: Settings, env: NodeJS.ProcessEnv): Promise<KafkaSettings | null> {
  if (!env.CK_KAFKA_BROKERS && !settings.kafka) return null;
  const { kafkaSettingsFromEnv, kafkaSettingsSchema } = await import('#kafka');
  const fromEnv = env.CK_KAFKA_BROKERS
    ? kafkaSettingsFromEnv(env, (path) => readFileSync(path, 'utf8'))
    : undefined;
  return fromEnv ?? parseOrThrow(kafkaSettingsSchema, settings.kafka, 'The "kafka" setting');
}

async function listen(app: NestFastifyApplication, { host, port }: Settings): Promise<string> {
  await app.init();
  try {
    await app.listen(port, host);
  } catch (error) {
    throw new KernelError(
      'InvalidInput',
      `Cannot listen on ${host}:${port} (${messageOf(error)}). Stop what uses the port, or choose another with --port.`,
    );
  }
  const { address, port: bound, family } = app.getHttpServer().address() as AddressInfo;
  return `http://${family === 'IPv6' ? `[${address}]` : address}:${bound}`;
}

/** Runs the settings' roles in this process. Every process answers on `/health`. */
export async function startServer(
  settings: Settings,
  {
    env = process.env,
    logger = createLogger(settings.logLevel),
  }: { env?: NodeJS.ProcessEnv; logger?: Logger } = {},
): Promise<RunningServer> {
  for (const variable of await ignoredVariables(env))
    logger.warn({ variable }, 'This variable is no setting, and is ignored. Correct its name, or unset it.');
  const kafka = await kafkaOf(settings, env);
  if (!kafka && settings.roles.every((role) => role === 'activator')) {
    throw new KernelError(
      'InvalidInput',
      'An activator decides proposals from Kafka, and none is configured. Set CK_KAFKA_BROKERS, or add another role to CK_ROLES.',
    );
  }
  const metrics = new Metrics();
  const stopSpans = await startSpans(env);
  const host = await Host.open({
    ...settings,
    consumerLag: kafka ? async () => (await import('#kafka')).groupLag(kafka) : undefined,
    onAppended: (event) => {
      metrics.appended(event);
      logDecision(logger, event);
    },
    onWarning: (error) => logger.warn(messageOf(error)),
  });
  let app: NestFastifyApplication | undefined;
  try {
    const roles = [...new Set(settings.roles)].flatMap((role) => ROLE_MODULES[role]);
    const root = CoreModule.with({ host, settings, kafka, logger, metrics }, roles);
    const options = { logger: false as const, bodyParser: false, abortOnError: false };
    const running = (app = await NestFactory.create<NestFastifyApplication>(
      root,
      httpAdapter(settings, logger, metrics),
      options,
    ));
    running.useGlobalFilters(new ProblemFilter(logger));
    const drain = drainer(running.getHttpServer());
    const url = await listen(running, settings);
    logger.info({ url, roles: settings.roles, deployment: host.trust.deployment }, 'Started');
    let closing: Promise<void> | undefined;
    const stop = async (): Promise<void> => {
      await drain(() => running.close());
      await stopSpans();
      logger.info('Stopped');
    };
    return { url, host, close: () => (closing ??= stop()) };
  } catch (error) {
    await app?.close().catch(() => undefined);
    await host.close();
    throw error;
  }
}
