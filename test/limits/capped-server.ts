import { join } from 'node:path';
import Database from 'better-sqlite3';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, vi } from 'vitest';
import { accessToken, connect, type Branch, type Client } from '#client';
import { DataFolder } from '#keys';
import { canonicalJson, randomNonce, signEnvelope, type Signer } from '#protocol';
import { committed } from '../support/assertions.js';
import { serve } from '../support/processes.js';
import { send, type Reply } from '../support/raw-requests.js';
import { scratch } from '../support/scratch.js';

export const MIB = 1024 * 1024;
export const HEAP_MIB = 512;

/** Waits for a state that is sure to come. The timeout only ends a hang. */
export const polled = <T>(look: () => Promise<T> | T) => expect.poll(look, { timeout: 100_000 });

export function expectRetryable(reply: Reply, code: 'Overloaded' | 'RateLimited', limit: RegExp) {
  expect(reply).toMatchObject({
    status: code === 'Overloaded' ? 503 : 429,
    retryAfter: '1',
    body: { code, retryable: true, detail: expect.stringMatching(limit) },
  });
}

type Environment = Record<string, string>;

/** A real `ck serve` under the heap cap. */
class CappedServer {
  readonly folder = new DataFolder(scratch());
  readonly admin: Signer;
  process!: Awaited<ReturnType<typeof serve>>;
  ck!: Client;
  /** Each test has a fresh one. */
  branch!: Branch;
  private readonly clients: Client[] = [];
  private names = 0;

  constructor() {
    this.folder.initialise();
    this.admin = this.folder.signer('admin');
  }

  get url() {
    return this.process.url;
  }

  async start(env: Environment = {}) {
    const flags = [`--max-old-space-size=${HEAP_MIB}`, '--import=./test/limits/movable-clock.mjs'];
    this.process = await serve(this.folder.path, { CK_LOG_LEVEL: 'error', ...env }, flags);
    this.ck = await this.client('admin');
    this.branch = await this.newBranch();
  }

  async closeClients() {
    await Promise.all(this.clients.splice(0).map((client) => client.close()));
  }

  async newBranch(name = `s/${++this.names}`) {
    committed(await this.ck.createBranch(name));
    return this.ck.branch(name);
  }

  /** A new key with these rights on all of the test's branch. */
  async agent(actions = ['read', 'write']) {
    const name = `agent${++this.names}`;
    this.folder.createKey(name);
    committed(await this.branch.grant(name, { path: '', actions }));
    return { signer: this.folder.signer(name), branch: (await this.client(name)).branch(this.branch.name) };
  }

  propose(envelope: string | Uint8Array) {
    return send(this.url, '/v1/proposals', envelope);
  }

  /** On the test's branch, unless `fields` name a subject. */
  signCommand(fields: object, signer = this.admin) {
    const common = {
      deployment: this.ck.trust.deployment,
      id: randomNonce(),
      deadline: Date.now() + 600_000,
    };
    const target = 'subject' in fields ? {} : { branch: this.branch.name };
    return signEnvelope({ typ: 'ck-command' }, canonicalJson({ ...common, ...target, ...fields }), signer);
  }

  command(fields: object, signer = this.admin) {
    return send(this.url, '/v1/commands', this.signCommand(fields, signer));
  }

  bearer(signer = this.admin, lifetimeMs?: number) {
    return { authorization: `Bearer ${accessToken(signer, this.ck.trust.deployment, lifetimeMs)}` };
  }

  async gauge(name: string) {
    const metrics = await (await fetch(`${this.url}/metrics`)).text();
    return Number(new RegExp(`^${name} (.*)`, 'm').exec(metrics)?.[1]);
  }

  /** Holds up every append until the returned function is called. */
  stallLog() {
    const lock = new Database(join(this.folder.path, 'log.db'));
    lock.exec('BEGIN IMMEDIATE');
    onTestFinished(() => void lock.close());
    return () => void lock.close();
  }

  /** `passMs` passes here too. `wrongMs` sets only the server's date, and `stopped` halts the clock of its quotas. */
  async setClock(setting: { passMs?: number; wrongMs?: number; stopped?: boolean }) {
    const id = randomNonce();
    this.process.child.stdin.write(`${JSON.stringify({ ...setting, id })}\n`);
    await this.process.line(new RegExp(id));
    const ahead = Date.now() + (setting.passMs ?? 0) - new Date().getTime();
    if (setting.passMs) vi.spyOn(Date, 'now').mockImplementation(() => new Date().getTime() + ahead);
  }

  private async client(as: string) {
    const client = await connect({ url: this.url, data: this.folder.path, as, remember: false });
    this.clients.push(client);
    return client;
  }
}

/** One server for a file's tests. Whatever a test sent, the same process must still take writes after it. */
export function cappedServer(env: Environment | (() => Promise<Environment>) = {}) {
  const server = new CappedServer();
  beforeAll(async () => server.start(typeof env === 'function' ? await env() : env));
  afterEach(async () => {
    const { child, errors } = server.process;
    expect([child.exitCode, child.signalCode], errors()).toEqual([null, null]);
    server.branch = await server.newBranch();
  });
  afterAll(async () => {
    vi.restoreAllMocks();
    await server.closeClients();
  });
  return server;
}
