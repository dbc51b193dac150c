import { describe, expect, it } from 'vitest';
import { kafkaSettingsFromEnv, topicsOf } from '#kafka';

const FILES: Record<string, string> = {
  'ca.pem': '-----BEGIN CERTIFICATE-----\n',
  'key.pem': '-----BEGIN RSA PRIVATE KEY-----\n',
  password: 'hunter 2\r\n',
};

function readFileDouble(path: string) {
  const text = FILES[path];
  if (text === undefined) throw new Error(`no such file: ${path}`);
  return text;
}

const read = (env: Record<string, string>) =>
  kafkaSettingsFromEnv({ CK_KAFKA_BROKERS: 'kafka:9092', ...env }, readFileDouble);

describe('settings from the environment', () => {
  it('are absent when no variable is set', () => {
    expect(read({ CK_KAFKA_BROKERS: '', CK_LOG: 'sqlite:x' })).toBeUndefined();
  });

  it('need only the brokers', () => {
    const settings = read({ CK_KAFKA_BROKERS: ' a:1, b.example:9092,' })!;
    expect(settings).toEqual({
      brokers: ['a:1', 'b.example:9092'],
      topicPrefix: 'ck',
      clientId: 'continuity-kernel',
      partitions: 12,
      sessionTimeoutMs: 30_000,
    });
    expect(topicsOf(settings)).toMatchObject({ proposals: 'ck.proposals', deadLetters: 'ck.dead-letters' });
  });

  it('read certificates and the password from files', () => {
    const settings = read({
      CK_KAFKA_TLS_CA_FILE: 'ca.pem',
      CK_KAFKA_SASL_MECHANISM: 'SCRAM-SHA-256',
      CK_KAFKA_SASL_USERNAME: 'ada',
      CK_KAFKA_SASL_PASSWORD_FILE: 'password',
    });
    expect(settings?.tls).toEqual({ ca: FILES['ca.pem'] });
    expect(settings?.sasl).toEqual({ mechanism: 'scram-sha-256', username: 'ada', password: 'hunter 2' });
    expect(read({ CK_KAFKA_TLS: 'true' })?.tls).toEqual({});
    expect(read({ CK_KAFKA_TLS: 'false' })?.tls).toBeUndefined();
  });

  it.each([
    [{ CK_KAFKA_BROKERS: 'kafka' }, /^CK_KAFKA_BROKERS .*host:port/],
    [{ CK_KAFKA_BROKERS: 'PLAINTEXT://kafka:9092' }, /^CK_KAFKA_BROKERS .*host:port/],
    [{ CK_KAFKA_BROKERS: '[::1]:9092' }, /^CK_KAFKA_BROKERS .*host:port/],
    [{ CK_KAFKA_BROKERS: 'kafka:70000' }, /^CK_KAFKA_BROKERS .*host:port/],
    [{ CK_KAFKA_BROKERS: '', CK_KAFKA_PARTITIONS: '3' }, /^CK_KAFKA_BROKERS .*host:port/],
    [{ CK_KAFKA_TOPIC_PREFIX: 'a b' }, /^CK_KAFKA_TOPIC_PREFIX .*letters/],
    [{ CK_KAFKA_PARTITIONS: 'many' }, /^CK_KAFKA_PARTITIONS .*whole number/],
    [{ CK_KAFKA_SESSION_TIMEOUT_MS: '30' }, /^CK_KAFKA_SESSION_TIMEOUT_MS .*from 1000/],
    [{ CK_KAFKA_TLS: 'yes' }, /^CK_KAFKA_TLS .*true or false/],
    [{ CK_KAFKA_TLS: 'false', CK_KAFKA_TLS_CA_FILE: 'ca.pem' }, /^CK_KAFKA_TLS .*unset/],
    [{ CK_KAFKA_TLS_CA_FILE: 'gone.pem' }, /^CK_KAFKA_TLS_CA_FILE .*gone\.pem/],
    [{ CK_KAFKA_TLS_CA_FILE: 'key.pem' }, /^CK_KAFKA_TLS_CA_FILE .*certificate as PEM/],
    [{ CK_KAFKA_TLS_CERT_FILE: 'ca.pem' }, /^CK_KAFKA_TLS_KEY_FILE .*private key/],
    [{ CK_KAFKA_TLS_KEY_FILE: FILES['key.pem']! }, /^CK_KAFKA_TLS_KEY_FILE [^-]*holds PEM text\)\.$/],
    [{ CK_KAFKA_SASL_MECHANISM: 'oauthbearer' }, /^CK_KAFKA_SASL_MECHANISM .*scram-sha-512/],
    [{ CK_KAFKA_SASL_USERNAME: 'ada' }, /^CK_KAFKA_SASL_MECHANISM .*scram-sha-512/],
    [
      { CK_KAFKA_SASL_MECHANISM: 'plain', CK_KAFKA_SASL_USERNAME: 'ada' },
      /^CK_KAFKA_SASL_PASSWORD .*password/,
    ],
    [
      { CK_KAFKA_SASL_PASSWORD: 'a', CK_KAFKA_SASL_PASSWORD_FILE: 'password' },
      /^CK_KAFKA_SASL_PASSWORD_FILE .*either/,
    ],
  ])('name the variable and the remedy for %j', (env, message) => {
    expect(() => read(env)).toThrow(message);
  });
});
