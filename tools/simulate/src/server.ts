import { dispatch, type Host } from '#host';
import { kafkaSettingsSchema, startActivationConsumer, type ActivationConsumer } from '#kafka';
import { openReadModels, runPublisher, type Connector, type ReadModels, type Send } from '#projections';
import { KernelError, type CallName, type CloudEvent, type Did } from '#protocol';
import { Runtime } from '#runtime';
import { CONNECTOR, CUSTODY } from './cast.js';
import type { Cluster } from './cluster.js';
import { connectTo } from './doubles/kafka-client.js';
import { remoteLog, remoteStore, writing } from './doubles/remote-stores.js';
import type { Exchange } from './history.js';
import { Process } from './process.js';
import { WIRING } from './seams/connections.js';

const KAFKA = kafkaSettingsSchema.parse({ brokers: ['double:9092'] });
const DELIVERY_TIMEOUT_MS = 200;
const REOPEN_MS = 20;
const ignore = (): void => undefined;
const outage = (): Error => new KernelError('Unavailable', 'The receiver did not answer.');

/** One process with all four roles, wired as the real server wires them but without HTTP. */
export class Server extends Process {
  readonly host: Host;
  readonly consumer: ActivationConsumer;
  private models: Promise<ReadModels> | undefined;

  constructor(
    private readonly cluster: Cluster,
    name: string,
  ) {
    super(cluster.world, name);
    const { broker, snapshots, limits } = cluster;
    const log = remoteLog(this, cluster.log.connect());
    const custody = (): typeof CUSTODY => CUSTODY;
    const runtime = new Runtime({ log, custody, snapshots, limits, scheduler: this });
    WIRING.set(name, { connect: () => connectTo(broker, this), store: remoteStore(this, cluster.store) });
    this.host = {
      runtime,
      log,
      custody,
      trust: CUSTODY.trust,
      submit: (envelope) => runtime.submit(envelope),
      readModels: () => this.readModels(),
      currentReadModels: async () => {
        const models = await this.readModels();
        await models.catchUp();
        return models;
      },
    } satisfies Partial<Host> as Host;
    this.consumer = startActivationConsumer({
      settings: { ...KAFKA, clientId: name },
      submit: (envelope) => this.serve('submit', envelope, '', 'kafka'),
      logger: { info: ignore, warn: ignore, error: ignore },
    });
    this.onKill(() => void this.consumer.stop());
  }

  async serve(name: CallName, input: unknown, caller: Did, front: Exchange['front']): Promise<unknown> {
    const { log, history } = this.cluster;
    const exchange: Exchange = { name, input, caller, front, began: log.feed.length };
    history.exchanges.push(exchange);
    try {
      return (exchange.answer = await dispatch({ host: this.host, caller }, name, input));
    } catch (error) {
      throw (exchange.error = error);
    } finally {
      exchange.ended = log.feed.length;
    }
  }

  /** Starts the projector, the publisher and the relay. They end with the process. */
  async project(): Promise<void> {
    const { signal } = new AbortController();
    const onError = (error: unknown): void => this.cluster.tolerate(error);
    void runPublisher({ log: this.host.log, send: this.send, timing: this }, signal, onError);
    for (;;) {
      const models = await this.readModels().catch(onError);
      if (models) {
        void models.follow(signal, onError);
        return models.relay({ connectors: { [CONNECTOR]: this.connector } }).run(signal, onError);
      }
      await this.sleep(REOPEN_MS);
    }
  }

  private readonly send: Send = (kind, messages) =>
    writing(this, outage, () => {
      const arriving = this.world.strikes('failed call') ? messages.length >> 1 : messages.length;
      for (const { value } of messages.slice(0, arriving))
        this.cluster.history.published[kind].push(JSON.parse(value) as CloudEvent);
      if (arriving < messages.length) throw outage();
    });

  private readonly connector: Connector = {
    timeoutMs: DELIVERY_TIMEOUT_MS,
    deliver: (effect) => writing(this, outage, () => void this.cluster.history.delivered.push(effect)),
  };

  private readModels(): Promise<ReadModels> {
    return (this.models ??= openReadModels(this.name, this.host.log, this).catch((error: unknown) => {
      this.models = undefined;
      throw error;
    }));
  }
}
