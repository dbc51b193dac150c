import { readFileSync } from 'node:fs';
import kafkajs, { type Admin } from 'kafkajs';
import { expect, it } from 'vitest';
import { createProposalPublisher, ensureTopics, kafkaSettingsFromEnv, type KafkaSettings } from '#kafka';
import { KernelError } from '#protocol';
import { eventually } from '../../../../test/support/assertions.js';
import type { Certificate } from '../../../../test/support/services/certificate.js';
import { deploy, type Broker } from '../deployment.js';
import { envelope } from '../envelopes.js';

export const USERS = { activator: 'activator-password', proposer: 'proposer-password' };

const { AclOperationTypes, AclPermissionTypes, AclResourceTypes, ResourcePatternTypes } = kafkajs;

async function allow(admin: Admin, user: string, rights: ['READ' | 'WRITE', 'TOPIC' | 'GROUP', string][]) {
  const acl = rights.map(([operation, type, resourceName]) => ({
    resourceName,
    resourceType: AclResourceTypes[type],
    resourcePatternType: ResourcePatternTypes.LITERAL,
    principal: `User:${user}`,
    host: '*',
    operation: AclOperationTypes[operation],
    permissionType: AclPermissionTypes.ALLOW,
  }));
  await admin.createAcls({ acl });
  await eventually(async () => expect((await admin.describeAcls(acl.at(-1)!)).resources).toHaveLength(1));
}

async function publishOne(settings: KafkaSettings, text: string) {
  const publisher = createProposalPublisher(settings);
  await publisher.publish(text).finally(() => publisher.close());
}

export function securitySuite(broker: Broker, certificate: () => Certificate) {
  const as = (user: keyof typeof USERS, prefix: string, env: Record<string, string> = {}) =>
    kafkaSettingsFromEnv(
      {
        CK_KAFKA_BROKERS: broker().secureBrokers.join(),
        CK_KAFKA_TOPIC_PREFIX: prefix,
        CK_KAFKA_TLS_CA_FILE: certificate().certFile,
        CK_KAFKA_TLS_CERT_FILE: certificate().certFile,
        CK_KAFKA_TLS_KEY_FILE: certificate().keyFile,
        CK_KAFKA_SASL_MECHANISM: 'scram-sha-512',
        CK_KAFKA_SASL_USERNAME: user,
        CK_KAFKA_SASL_PASSWORD: USERS[user],
        ...env,
      },
      (path) => readFileSync(path, 'utf8'),
    )!;

  it('works through each mechanism with only the documented rights', async () => {
    const { settings, topics, admin, start, runtime, finished, size } = await deploy(broker());
    const prefix = settings.topicPrefix;
    await allow(admin, 'proposer', [['WRITE', 'TOPIC', topics.proposals]]);
    await allow(admin, 'activator', [
      ['READ', 'TOPIC', topics.proposals],
      ['READ', 'TOPIC', topics.parked],
      ['WRITE', 'TOPIC', topics.parked],
      ['WRITE', 'TOPIC', topics.deadLetters],
      ['READ', 'GROUP', `${prefix}.activators`],
    ]);
    for (const [number, mechanism] of ['PLAIN', 'scram-sha-256', 'scram-sha-512'].entries()) {
      const proposer = as('proposer', prefix, { CK_KAFKA_SASL_MECHANISM: mechanism });
      await publishOne(proposer, envelope('ada/main', number));
    }
    const faults = [new KernelError('Overloaded', 'Too busy.')];
    runtime.beforeAppend = () => {
      if (faults.length > 0) throw faults.pop();
    };
    runtime.admit = ({ number }) => {
      if (number === 1) throw new KernelError('Unauthenticated', 'Not signed.');
    };

    await ensureTopics(as('activator', prefix), ['proposals', 'parked', 'deadLetters']);
    start(runtime.submit, as('activator', prefix));
    await finished();
    await finished(topics.parked);
    expect(runtime.decided('ada/main')).toEqual([0, 2]);
    expect([await size(topics.parked), await size(topics.deadLetters)]).toEqual([2, 1]);
    await expect(ensureTopics(as('activator', prefix), ['commits'])).rejects.toMatchObject({
      code: 'Forbidden',
      message: expect.stringContaining(topics.commits),
    });
  });

  it.each([
    ['a user without rights', {}, 'Forbidden', /rights/],
    ['a wrong password', { CK_KAFKA_SASL_PASSWORD: 'wrong' }, 'Unauthenticated', /password/],
    ['a broker that it has no reason to trust', { CK_KAFKA_TLS_CA_FILE: '' }, 'Unavailable', /certificate/],
  ])('says what is wrong with %s', async (_, env, code, message) => {
    await expect(publishOne(as('proposer', 'other', env), envelope('ada/main', 0))).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
  });
}
