import { afterAll, describe } from 'vitest';
import { largeBranch } from './suites/large-branch.js';
import { emptyEventStoreKind, startEmptyEventStore, type EventStore } from './support/services/eventstore.js';

describe('on SQLite', () => largeBranch((data) => `sqlite:${data}/log.db`));

describe(`on ${emptyEventStoreKind()}`, () => {
  let store: EventStore | undefined;
  afterAll(() => store?.stop());
  largeBranch(async () => (store = await startEmptyEventStore()).url);
});
