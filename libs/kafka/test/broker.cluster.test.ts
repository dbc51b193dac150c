import { afterAll, beforeAll, describe } from 'vitest';
import { describeNeeding } from '../../../test/support/needs.js';
import { scratch } from '../../../test/support/scratch.js';
import { makeCertificate, missingOpenssl } from '../../../test/support/services/certificate.js';
import {
  type Kafka,
  missingKafka,
  missingLocalKafka,
  type Secured,
  startKafka,
} from '../../../test/support/services/kafka.js';
import { codecSuite } from './suites/codecs.js';
import { consumingSuite } from './suites/consuming.js';
import { deadLetterSuite } from './suites/dead-letters.js';
import { parkingSuite } from './suites/parking.js';
import { producingSuite } from './suites/producing.js';
import { recoverySuite } from './suites/recovery.js';
import { securitySuite, USERS } from './suites/security.js';

// One file, so that the suites share one broker.
describeNeeding('on a real Kafka broker', missingKafka(), () => {
  const missingSecurity = missingLocalKafka() ?? missingOpenssl();
  let secured: Secured | undefined;
  let kafka: Kafka;
  const broker = () => kafka;

  beforeAll(async () => {
    if (missingSecurity === undefined)
      secured = { certificate: await makeCertificate(scratch()), users: USERS };
    kafka = await startKafka(secured);
  }, 600_000);
  afterAll(() => kafka?.stop());

  describe('producing', () => producingSuite(broker));
  describe('consuming', () => consumingSuite(broker));
  describe('dead letters', () => deadLetterSuite(broker));
  describe('parking', () => parkingSuite(broker));
  describe('codecs', () => codecSuite(broker));
  describeNeeding('TLS, SASL and ACLs', missingSecurity, () =>
    securitySuite(broker, () => secured!.certificate),
  );
  describe('recovery', () => recoverySuite(broker));
});
