import { onTestFinished } from 'vitest';
import { failover } from './suites/failover.js';
import { describeNeeding } from './support/needs.js';
import { emptyEventStoreKind, startEmptyEventStore } from './support/services/eventstore.js';
import { missingKafka, startKafka } from './support/services/kafka.js';
import { missingPostgres, startPostgres } from './support/services/postgres.js';

// CI runs the same with the log on PostgreSQL.
describeNeeding(
  `a cluster with the log on ${emptyEventStoreKind()}`,
  missingKafka() ?? missingPostgres(),
  () => {
    failover('eventstore', async () => {
      const services = await Promise.all([startKafka(), startPostgres(), startEmptyEventStore()]);
      onTestFinished(async () => void (await Promise.all(services.map((each) => each.stop()))));
      const [broker, postgres, store] = services;
      return { broker, log: store.url, readModels: await postgres.createDatabase() };
    });
  },
);
