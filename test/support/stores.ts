import { join } from 'node:path';
import { afterEachFile } from './cleanup.js';
import { scratch } from './scratch.js';
import { startEmptyEventStore, type EventStore } from './services/eventstore.js';

/** Makes an empty log and empty read models, and gives them as settings. */
export type NewStores = () => Promise<{ log: string; readModels: string }>;

const started: EventStore[] = [];
afterEachFile(() => Promise.all(started.splice(0).map((store) => store.stop())));

const sqliteFile = () => `sqlite:${join(scratch(), 'store.db')}`;

export const onSqlite: NewStores = async () => ({ log: sqliteFile(), readModels: sqliteFile() });

export const onEventStore: NewStores = async () => {
  const store = await startEmptyEventStore();
  started.push(store);
  return { log: store.url, readModels: sqliteFile() };
};
