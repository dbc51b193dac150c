import { afterAll, describe } from 'vitest';
import { largeBranch } from './suites/large-branch.js';
import { describeNeeding } from './support/needs.js';
import { emptyEventStoreKind, startEmptyEventStore, type EventStore } from './support/services/eventstore.js';
import { missingPostgres, startPostgres, type Postgres } from './support/services/postgres.js';

describe('on SQLite', () => largeBranch((data) => `sqlite:${data}/log.db`));

describe(`on ${emptyEventStoreKind()}`, () => {
  let store: EventStore | undefined;
  afterAll(() => store?.stop());
  largeBranch(async () => (store = await startEmptyEventStore()).url);
});

describeNeeding('on PostgreSQL', missingPostgres(), () => {
  let postgres: Postgres | undefined;
  afterAll(() => postgres?.stop());
  largeBranch(async () => (postgres = await startPostgres()).url);
});
