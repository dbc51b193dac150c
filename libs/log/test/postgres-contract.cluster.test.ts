import { afterAll, beforeAll } from 'vitest';
import { describeNeeding } from '../../../test/support/needs.js';
import { missingPostgres, type Postgres, startPostgres } from '../../../test/support/services/postgres.js';
import { logContract } from './contract.js';

describeNeeding('the log contract on PostgreSQL', missingPostgres(), () => {
  let server: Postgres;
  beforeAll(async () => void (server = await startPostgres()));
  afterAll(() => server.stop());

  logContract(() => server.url);
});
