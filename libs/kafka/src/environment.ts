import { KernelError, messageOf } from '#protocol';
import { type KafkaSettings, kafkaSettingsSchema } from './settings.js';

/** The variable behind each setting, by the setting's path. */
export const VARIABLES = {
  brokers: 'CK_KAFKA_BROKERS',
  topicPrefix: 'CK_KAFKA_TOPIC_PREFIX',
  clientId: 'CK_KAFKA_CLIENT_ID',
  groupId: 'CK_KAFKA_GROUP_ID',
  partitions: 'CK_KAFKA_PARTITIONS',
  replication: 'CK_KAFKA_REPLICATION',
  sessionTimeoutMs: 'CK_KAFKA_SESSION_TIMEOUT_MS',
  tls: 'CK_KAFKA_TLS',
  'tls.ca': 'CK_KAFKA_TLS_CA_FILE',
  'tls.cert': 'CK_KAFKA_TLS_CERT_FILE',
  'tls.key': 'CK_KAFKA_TLS_KEY_FILE',
  'sasl.mechanism': 'CK_KAFKA_SASL_MECHANISM',
  'sasl.username': 'CK_KAFKA_SASL_USERNAME',
  'sasl.password': 'CK_KAFKA_SASL_PASSWORD',
  'sasl.passwordFile': 'CK_KAFKA_SASL_PASSWORD_FILE',
} as const;
type Setting = keyof typeof VARIABLES;

function invalid(setting: Setting, remedy: string): KernelError {
  return new KernelError('InvalidInput', `${VARIABLES[setting]} is not valid. ${remedy}.`);
}

const anySet = (group: object): boolean => Object.values(group).some((value) => value !== undefined);

/** The settings in `CK_KAFKA_*`, or `undefined` if none is set. An empty variable counts as unset. */
export function kafkaSettingsFromEnv(
  env: Readonly<Record<string, string | undefined>>,
  readFile: (path: string) => string,
): KafkaSettings | undefined {
  if (!Object.values(VARIABLES).some((variable) => env[variable])) return undefined;

  const text = (setting: Setting): string | undefined => env[VARIABLES[setting]] || undefined;
  const number = (setting: Setting): number | undefined =>
    text(setting) ? Number(text(setting)) : undefined;
  function file(setting: Setting): string | undefined {
    const path = text(setting);
    try {
      return path === undefined ? undefined : readFile(path);
    } catch (error) {
      // A PEM pasted in place of its path must not end up in a log.
      const detail = path?.includes('-----') ? 'it holds PEM text' : messageOf(error);
      throw invalid(setting, `Name a file that this process can read (${detail})`);
    }
  }

  const tls = { ca: file('tls.ca'), cert: file('tls.cert'), key: file('tls.key') };
  const tlsSwitch = text('tls')?.toLowerCase();
  if (tlsSwitch !== undefined && tlsSwitch !== 'true' && tlsSwitch !== 'false')
    throw invalid('tls', 'Use true or false');
  if (tlsSwitch === 'false' && anySet(tls))
    throw invalid('tls', 'Set it to true, or unset the CK_KAFKA_TLS_*_FILE variables');

  if (text('sasl.password') && text('sasl.passwordFile'))
    throw invalid('sasl.passwordFile', `Unset either it or ${VARIABLES['sasl.password']}`);
  const sasl = {
    mechanism: text('sasl.mechanism')?.toLowerCase(),
    username: text('sasl.username'),
    password: text('sasl.password') ?? file('sasl.passwordFile')?.replace(/\r?\n$/, ''),
  };

  const result = kafkaSettingsSchema.safeParse({
    brokers: text('brokers')
      ?.split(/[\s,]+/)
      .filter(Boolean),
    topicPrefix: text('topicPrefix'),
    clientId: text('clientId'),
    groupId: text('groupId'),
    partitions: number('partitions'),
    replication: number('replication'),
    sessionTimeoutMs: number('sessionTimeoutMs'),
    tls: tlsSwitch === 'true' || anySet(tls) ? tls : undefined,
    sasl: anySet(sasl) ? sasl : undefined,
  });
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const setting = issue?.path.filter((part) => typeof part === 'string').join('.') as Setting;
  throw invalid(setting, issue?.message ?? 'Check its value');
}
