import { describe } from 'vitest';
import { beyondSqlite } from './suites/beyond-sqlite.js';
import { hardCases } from './suites/hard-cases/index.js';
import { everySuite } from './suites/index.js';
import { deployedOn } from './support/deployment.js';
import { emptyEventStoreKind } from './support/services/eventstore.js';
import { onEventStore, onSqlite } from './support/stores.js';

describe('embedded on SQLite', () => everySuite(deployedOn('embedded', onSqlite), onSqlite));

describe(`embedded on ${emptyEventStoreKind()}`, () => {
  const ck = deployedOn('embedded', onEventStore);
  beyondSqlite(ck);
  hardCases(ck, onEventStore);
});
