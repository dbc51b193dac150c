import type { Connection } from '../../../../libs/kafka/src/connection.js';
import type { Store } from '../../../../libs/projections/src/store/port.js';

// The libraries open their own ways to Kafka and to the read models. Here a process's name finds them.

interface Wiring {
  connect(): Connection;
  readonly store: Store;
}

export const WIRING = new Map<string, Wiring>();
export const RETRY = {};

function wiringOf(name: string): Wiring {
  const wiring = WIRING.get(name);
  if (!wiring) throw new Error(`No simulated process is named ${name}.`);
  return wiring;
}

export function openConnection({ clientId }: { clientId: string }): Connection {
  return wiringOf(clientId).connect();
}

export function withAdmin(): never {
  throw new Error('The broker double has its topics already, and takes no administration.');
}

export function openStore(name: string): Promise<Store> {
  return Promise.resolve(wiringOf(name).store);
}
