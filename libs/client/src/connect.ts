import { ADMIN, DataFolder, readTrustFile } from '#keys';
import { checkOptions, KernelError, parseOrThrow, trustSchema, type Trust } from '#protocol';
import { Client } from './client.js';
import { folderIdentity } from './folder-identity.js';
import { httpTransport } from './http.js';
import { throughKafka, type KafkaOptions } from './kafka-transport.js';
import { nodeExchange } from './node-http.js';
import { persist } from './retry.js';
import { SeenFiles } from './seen-files.js';

const FIRST_CONTACT_MS = 2000;

export interface ConnectOptions {
  /** The default is `CK_URL`, or `http://127.0.0.1:7420`. */
  readonly url?: string;
  /** The folder that holds this client's key. The default is `CK_DATA`, or `.ck`. */
  readonly data?: string;
  /** The name of the key to act with. The default is `admin`. */
  readonly as?: string;
  /** The deployment's `trust.json`, or its path. The default is the folder's; if it has none, the server's is kept there. */
  readonly trust?: Trust | string;
  /** Publishes proposals through Kafka. */
  readonly kafka?: KafkaOptions;
  /** How long a write waits out an outage before it throws. The default is 30 seconds. */
  readonly timeoutMs?: number;
  /** False keeps the heads that were seen in memory only. By default they are also kept in the data folder. */
  readonly remember?: boolean;
}

function givenTrust(trust: Trust | string): Trust {
  const found =
    typeof trust === 'string' ? readTrustFile(trust) : parseOrThrow(trustSchema, trust, 'The trust');
  if (found) return found;
  throw new KernelError(
    'NotFound',
    `There is no file ${trust as string}. Give the path of the deployment's trust.json.`,
  );
}

/** A client of a server. It has the same methods as an embedded one. */
export async function connect(options: ConnectOptions | string = {}): Promise<Client> {
  if (typeof options === 'string') return connect({ url: options });
  checkOptions('connect', options, ['url', 'data', 'as', 'trust', 'kafka', 'timeoutMs', 'remember']);
  if (options.kafka)
    checkOptions('The option kafka', options.kafka, ['brokers', 'topicPrefix', 'clientId', 'tls', 'sasl']);
  const url = options.url ?? (process.env.CK_URL || 'http://127.0.0.1:7420');
  const folder = new DataFolder(options.data ?? (process.env.CK_DATA || '.ck'));
  const name = options.as ?? ADMIN;
  const signer = folder.signer(name);
  if (options.trust === undefined && !folder.isInitialised) {
    folder.saveTrust(await persist(() => httpTransport({ url }).call('trust', {}), FIRST_CONTACT_MS));
  }
  const identity = folderIdentity(
    folder,
    name,
    options.trust === undefined ? undefined : givenTrust(options.trust),
  );
  const reader = { signer, deployment: identity.trust.deployment };
  const http = httpTransport({ url, reader, exchange: nodeExchange() });
  const seen =
    options.remember === false ? undefined : new SeenFiles(folder, identity.trust.deployment, signer.key);
  return new Client(
    { ...identity, seen },
    options.kafka ? await throughKafka(http, options.kafka) : http,
    options.timeoutMs,
  );
}
