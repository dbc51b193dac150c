import net from 'node:net';
import tls from 'node:tls';
import kafkajs, { type Admin, type ISocketFactory, type Kafka, type SASLOptions } from 'kafkajs';
import type { KafkaSettings } from './settings.js';
import { withDeadline } from './timing.js';
import { mendIdleTimer } from './wire/idle-timer.js';

const CONNECT_LIMIT_MS = 10_000;
const KEEP_ALIVE_MS = 30_000;

/** Short, because kafkajs nests its retries, and a fresh client recovers more surely than a used one. */
export const RETRY = { retries: 4, initialRetryTime: 100, maxRetryTime: 1000, factor: 0.2, multiplier: 2 };

export interface Connection {
  readonly kafka: Kafka;
  /** Cuts every socket and opens no more, so nothing that kafkajs still retries can reach a broker. */
  destroy(): void;
}

/** A kafkajs client whose sockets are ours, since kafkajs loses track of some when a broker goes away. */
export function openConnection(settings: KafkaSettings): Connection {
  mendIdleTimer();
  const sockets = new Set<net.Socket>();
  let destroyed = false;

  const socketFactory: ISocketFactory = ({ host, port, onConnect }) => {
    if (destroyed) throw new Error('The client is closed');
    const servername = net.isIP(host) ? undefined : host;
    const socket = settings.tls
      ? tls.connect({ ...settings.tls, host, port, servername }, onConnect)
      : net.connect({ host, port }, onConnect);
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
    return socket.setKeepAlive(true, KEEP_ALIVE_MS).setNoDelay(true);
  };

  return {
    kafka: new kafkajs.Kafka({
      brokers: settings.brokers,
      clientId: settings.clientId,
      sasl: settings.sasl as SASLOptions | undefined,
      socketFactory,
      connectionTimeout: CONNECT_LIMIT_MS,
      retry: RETRY,
      // Its own log lines can quote messages.
      logLevel: kafkajs.logLevel.NOTHING,
    }),
    destroy() {
      destroyed = true;
      // Only an error makes kafkajs give up the requests that wait on a socket.
      for (const socket of sockets) socket.destroy(new Error('The client is closed'));
    },
  };
}

/** Runs `work` on a connection of its own. */
export async function withAdmin<T>(
  settings: KafkaSettings,
  limitMs: number,
  work: (admin: Admin) => Promise<T>,
): Promise<T> {
  const connection = openConnection(settings);
  const admin = connection.kafka.admin();
  try {
    return await withDeadline(
      limitMs,
      admin.connect().then(() => work(admin)),
    );
  } finally {
    connection.destroy();
  }
}
