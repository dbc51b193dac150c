import { Client, folderIdentity, type Transport } from '#client';
import { ADMIN, DataFolder } from '#keys';
import { checkOptions, type Did } from '#protocol';
import type { Evaluator, RuntimeLimits } from '#runtime';
import { dispatch, dispatchStream } from './api/dispatch.js';
import { EmbeddedClient } from './embedded-client.js';
import { Host } from './host.js';
import { loadSettings } from './settings.js';

export interface OpenOptions {
  /** The data folder. The default is `CK_DATA`, or `.ck`. An empty one is initialised. */
  readonly data?: string;
  /** The name of the key to act with. The default is `admin`. */
  readonly as?: string;
  /** A `sqlite:`, `postgres:`, `esdb:` or `kurrentdb:` URL, in place of the folder's own log. */
  readonly log?: string;
  /** A `sqlite:` or `postgres:` URL, in place of the folder's own read models. */
  readonly readModels?: string;
  /** Evidence providers by name. Each one's key must be listed in `trust.json`. */
  readonly evaluators?: Readonly<Record<string, Evaluator>>;
  readonly limits?: Partial<Pick<RuntimeLimits, 'cacheBytes' | 'pendingBytes' | 'writesPerSecond'>>;
}

/** Holding the key is the proof of identity, since the data folder is the trust boundary. */
export function embeddedTransport(host: Host, caller: Did): Transport {
  return {
    call: (name, input) => dispatch({ host, caller }, name, input),
    stream: (name, input, signal) => dispatchStream({ host, caller, signal }, name, input),
    close: () => Promise.resolve(),
    inProcess: true,
    justSigned: (receipt) => host.decisions.takeFresh(receipt),
  };
}

/** A client of a host that stays open when the client closes. */
export function clientOn(host: Host, as: string = ADMIN): Client {
  const identity = folderIdentity(host.folder, as);
  return new Client(identity, embeddedTransport(host, identity.signer.key));
}

/** A kernel inside this process, with the same settings as a server. Any number of processes may open one folder. */
export async function open(options: OpenOptions = {}): Promise<EmbeddedClient> {
  checkOptions('open', options, ['data', 'as', 'log', 'readModels', 'evaluators', 'limits']);
  if (options.limits)
    checkOptions('The option limits', options.limits, ['cacheBytes', 'pendingBytes', 'writesPerSecond']);
  const folder = new DataFolder(options.data ?? (process.env.CK_DATA || '.ck'));
  const name = options.as ?? ADMIN;
  // A misspelt folder lacks the key, and should not get a store for that.
  if (name !== ADMIN) folder.signer(name);
  const settings = loadSettings(folder);
  const log = options.log ?? settings.log;
  folder.initialise({ log });
  const identity = folderIdentity(folder, name);
  const host = await Host.open({
    ...settings,
    log,
    readModels: options.readModels ?? settings.readModels,
    evaluators: { ...settings.evaluators, ...options.evaluators },
    limits: { ...settings.limits, ...options.limits },
  });
  const transport = { ...embeddedTransport(host, identity.signer.key), close: () => host.close() };
  return new EmbeddedClient(identity, transport, host);
}
