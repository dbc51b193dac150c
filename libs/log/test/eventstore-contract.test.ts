import { afterAll, beforeAll, describe } from 'vitest';
import {
  type EventStore,
  eventStoreKind,
  startEventStore,
} from '../../../test/support/services/eventstore.js';
import { logContract } from './contract.js';

describe(`the log contract on ${eventStoreKind()}`, () => {
  let server: EventStore;
  beforeAll(async () => void (server = await startEventStore()));
  afterAll(() => server.stop());

  logContract(() => server.url);
});
