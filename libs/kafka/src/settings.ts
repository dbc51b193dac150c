import { z } from 'zod';

const BROKERS = 'List brokers as host:port, like kafka-1:9092';

const brokerSchema = z
  .string()
  .regex(/^[\w.-]+:\d{1,5}$/, BROKERS)
  .refine((address) => {
    const port = Number(address.split(':')[1]);
    return port >= 1 && port <= 65_535;
  }, BROKERS);

const nameSchema = z.string().regex(/^[\w.-]{1,200}$/, 'Use 1 to 200 letters, digits, ".", "_" or "-"');

function wholeNumber(least: number, most: number): z.ZodInt {
  const remedy = `Use a whole number from ${least} to ${most}`;
  return z.int(remedy).min(least, remedy).max(most, remedy);
}

function pem(what: string): z.ZodString {
  return z
    .string()
    .regex(new RegExp(`-----BEGIN [A-Z ]*${what}-----`), `Give a ${what.toLowerCase()} as PEM`);
}

const tlsSchema = z
  .strictObject({
    ca: pem('CERTIFICATE').optional(),
    cert: pem('CERTIFICATE').optional(),
    key: pem('PRIVATE KEY').optional(),
  })
  .refine((tls) => tls.cert === undefined || tls.key !== undefined, {
    path: ['key'],
    error: "Give the client certificate's private key too",
  })
  .refine((tls) => tls.key === undefined || tls.cert !== undefined, {
    path: ['cert'],
    error: "Give the private key's client certificate too",
  });

const saslSchema = z.strictObject({
  mechanism: z.enum(['plain', 'scram-sha-256', 'scram-sha-512'], 'Use plain, scram-sha-256 or scram-sha-512'),
  username: z.string('Give a user name for SASL').min(1),
  password: z.string('Give a password for SASL').min(1),
});

export const kafkaSettingsSchema = z.strictObject({
  brokers: z.array(brokerSchema, BROKERS).min(1, BROKERS),
  topicPrefix: nameSchema.default('ck'),
  clientId: nameSchema.default('continuity-kernel'),
  /** The activators' consumer group. By default `<topicPrefix>.activators`. */
  groupId: nameSchema.optional(),
  /** For topics that do not exist yet. Without `replication`, the brokers' default applies. */
  partitions: wholeNumber(1, 10_000).default(12),
  replication: wholeNumber(1, 100).optional(),
  /** An empty object turns TLS on and trusts the authorities that Node trusts. */
  tls: tlsSchema.optional(),
  sasl: saslSchema.optional(),
  sessionTimeoutMs: wholeNumber(1000, 1_800_000).default(30_000),
});

export type KafkaSettings = z.infer<typeof kafkaSettingsSchema>;

export function groupOf(settings: KafkaSettings): string {
  return settings.groupId ?? `${settings.topicPrefix}.activators`;
}
