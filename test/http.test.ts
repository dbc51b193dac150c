import { afterAll, describe } from 'vitest';
import { everySuite } from './suites/index.js';
import { deployed } from './support/deployment.js';
import { eventStoreKind, startEventStore, type EventStore } from './support/services/eventstore.js';

describe('over HTTP on SQLite', () => everySuite(deployed(() => ({ front: 'http' }))));

// A shared server keeps its log between runs, and a log belongs to one deployment.
describe.runIf(!process.env.CK_TEST_EVENTSTORE_URL)(`over HTTP on ${eventStoreKind()}`, () => {
  let store: EventStore;
  afterAll(() => store.stop());
  everySuite(
    deployed(async () => ({ front: 'http', settings: { log: (store = await startEventStore()).url } })),
  );
});
