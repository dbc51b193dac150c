import { afterAll, describe } from 'vitest';
import { everySuite } from './suites/index.js';
import { deployed } from './support/deployment.js';
import { emptyEventStoreKind, startEmptyEventStore, type EventStore } from './support/services/eventstore.js';

describe('over HTTP on SQLite', () => everySuite(deployed(() => ({ front: 'http' }))));

describe(`over HTTP on ${emptyEventStoreKind()}`, () => {
  let store: EventStore;
  afterAll(() => store.stop());
  everySuite(
    deployed(async () => ({ front: 'http', settings: { log: (store = await startEmptyEventStore()).url } })),
  );
});
