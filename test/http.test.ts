import { describe } from 'vitest';
import { everySuite } from './suites/index.js';
import { deployedOn } from './support/deployment.js';
import { emptyEventStoreKind } from './support/services/eventstore.js';
import { onEventStore, onSqlite } from './support/stores.js';

describe.each([
  ['SQLite', onSqlite],
  [emptyEventStoreKind(), onEventStore],
])('over HTTP on %s', (_, newStores) => everySuite(deployedOn('http', newStores), newStores));
