import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { connect, type Client, type ConnectOptions } from '#client';
import { clientOn, Host, loadSettings, type HostOptions } from '#host';
import { DataFolder } from '#keys';
import { startServer } from '#server';
import { committed } from './assertions.js';
import { scratch } from './scratch.js';
import type { NewStores } from './stores.js';

export interface Setup {
  front: 'embedded' | 'http';
  /** The server's settings, such as `log` and `readModels`. */
  settings?: Record<string, unknown>;
  kafka?: ConnectOptions['kafka'];
}

/** A real kernel on a scratch folder, reached through one front. */
export class Deployment {
  readonly folder = new DataFolder(scratch());
  /** Evaluators answer with whatever a test puts here. */
  readonly judges = new Map<string, (request: never) => unknown>();
  host!: Host;
  url = '';
  admin!: Client;
  setup!: Setup;
  private clients: Client[] = [];
  private stopKernel = async () => {};
  private count = 0;

  async start(setup: Setup) {
    this.setup = setup;
    this.folder.initialise();
    // So that `open` and the CLI find the same stores through the folder.
    const { log, readModels } = setup.settings ?? {};
    if (log) writeFileSync(join(this.folder.path, 'config.json'), JSON.stringify({ log, readModels }));
    const judge = { timeoutMs: 500, evaluate: (request: never) => this.judges.get('judge')?.(request) };
    const loaded = loadSettings(this.folder, { port: 0, logLevel: 'silent', ...setup.settings }, {});
    const settings = { ...loaded, evaluators: { ...loaded.evaluators, judge } as HostOptions['evaluators'] };
    if (setup.front === 'embedded') {
      this.host = await Host.open(settings);
      this.stopKernel = () => this.host.close();
    } else {
      const server = await startServer(settings as never, { env: {} });
      ({ host: this.host, url: this.url } = server);
      this.stopKernel = server.close;
    }
    this.admin = await this.client('admin');
    return this;
  }

  async stop() {
    await Promise.all(this.clients.splice(0).map((client) => client.close()));
    await this.stopKernel();
  }

  async restart(changed: Setup['settings'] = {}) {
    await this.stop();
    await this.start({ ...this.setup, settings: { ...this.setup.settings, ...changed } });
  }

  /** A new client, as a new process would make it. The key is made if the folder lacks it. */
  async client(as: string, options: ConnectOptions = {}) {
    if (!this.folder.hasKey(as)) this.folder.createKey(as);
    const { front, kafka } = this.setup;
    const client =
      front === 'embedded'
        ? clientOn(this.host, as)
        : await connect({ url: this.url, data: this.folder.path, as, kafka, ...options });
    this.clients.push(client);
    return client;
  }

  /** A fresh branch of a fresh subject, with a handle for the admin and for any other key. */
  async branch(options: Parameters<Client['createBranch']>[1] = {}) {
    const name = `s${++this.count}/main`;
    if (options.writer && !this.folder.hasKey(options.writer)) this.folder.createKey(options.writer);
    committed(await this.admin.createBranch(name, options));
    const as = async (key: string) => (await this.client(key)).branch(name);
    const granted = async (key: string, path: string, actions?: string[]) => {
      const branch = await as(key);
      committed(await this.admin.branch(name).grant(key, { path, actions }));
      return branch;
    };
    return { name, subject: `s${this.count}`, branch: this.admin.branch(name), as, granted };
  }
}

/** Says at once which front it has, since suites choose their tests before it starts. */
export type Deployed = Deployment & { readonly front: Front };
export type Front = 'embedded' | 'http' | 'kafka';

/** One deployment on new stores, for all tests of the enclosing suite. */
export function deployedOn(
  front: Front,
  newStores: NewStores,
  kafkaOf?: () => { brokers: string[]; topicPrefix: string; partitions: number },
): Deployed {
  const deployment = deployed(async () => {
    const settings = { ...(await newStores()), kafka: kafkaOf?.() };
    const kafka = settings.kafka && {
      brokers: settings.kafka.brokers,
      topicPrefix: settings.kafka.topicPrefix,
    };
    return { front: front === 'embedded' ? front : 'http', kafka, settings };
  });
  return Object.assign(deployment, { front });
}

/** One deployment for all tests of the enclosing suite. */
export function deployed(setup: () => Setup | Promise<Setup>) {
  const deployment = new Deployment();
  beforeAll(async () => void (await deployment.start(await setup())));
  afterAll(() => deployment.stop());
  return deployment;
}
