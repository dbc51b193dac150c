import { join } from 'node:path';
import { z } from 'zod';
import { decodeJson } from '#canon';
import { readJsonFile, type DataFolder } from '#keys';
import { describeIssue, isJsonObject, KernelError, labelSchema, messageOf } from '#protocol';
import { DEFAULT_RUNTIME_LIMITS } from '#runtime';

const SERVER_ROLES = ['gateway', 'activator', 'projector', 'relay'] as const;
export type ServerRole = (typeof SERVER_ROLES)[number];

const positive = z.int().positive();
const httpUrl = z.url({ protocol: /^https?$/, error: 'Expected an http or https URL' });
const timeoutMs = positive.max(120_000).optional();
const storeUrl = (schemes: RegExp, names: string): z.ZodOptional<z.ZodString> =>
  z.string().regex(schemes, `Expected a URL that begins with ${names}`).optional();

const connectorSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('webhook'), url: httpUrl, secret: z.string(), timeoutMs }),
  z.strictObject({
    type: z.literal('kafka'),
    topic: z.string().regex(/^[\w.-]{1,249}$/, 'Expected the name of a topic'),
  }),
]);

export const settingsSchema = z.strictObject({
  host: z.string().min(1).default('127.0.0.1'),
  port: z.int().min(0).max(65_535).default(7420),
  roles: z
    .array(z.enum(SERVER_ROLES))
    .min(1)
    .default([...SERVER_ROLES]),
  log: storeUrl(
    /^(sqlite|postgres(ql)?|(esdb|kurrentdb)(\+discover)?):/,
    'sqlite:, postgres:, esdb: or kurrentdb:',
  ),
  readModels: storeUrl(/^(sqlite|postgres(ql)?):/, 'sqlite: or postgres:'),
  snapshots: z.string().min(1).optional(),
  logLevel: z.enum(['silent', 'error', 'warn', 'info', 'debug']).default('info'),
  /** Whether a proxy in front sets X-Forwarded-For, by which callers are then rate-limited. */
  trustProxy: z.boolean().default(false),
  evaluators: z.record(labelSchema, z.strictObject({ url: httpUrl, timeoutMs })).default({}),
  connectors: z.record(labelSchema, connectorSchema).default({}),
  /** The server checks these, so that nothing else loads the Kafka client. */
  kafka: z.record(z.string(), z.unknown()).optional(),
  limits: z
    .strictObject({
      cacheBytes: positive.default(DEFAULT_RUNTIME_LIMITS.cacheBytes),
      pendingBytes: positive.default(DEFAULT_RUNTIME_LIMITS.pendingBytes),
      writesPerSecond: positive.default(DEFAULT_RUNTIME_LIMITS.writesPerSecond),
      requestsPerSecond: positive.default(20_000),
    })
    .prefault({}),
});
export type Settings = z.infer<typeof settingsSchema> & { readonly data: string };

const text = (value: string): unknown => value;
const list = (value: string): unknown => value.split(',').map((each) => each.trim());
const scalar = (value: string): unknown =>
  /^(\d{1,15}|true|false)$/.test(value) ? JSON.parse(value.replace(/^0+(?=\d)/, '')) : value;

/** Each variable, the setting that it overrides, and how its text is read. */
export const VARIABLES: Record<string, [setting: string, read: (value: string) => unknown]> = {
  CK_HOST: ['host', text],
  CK_PORT: ['port', scalar],
  CK_ROLES: ['roles', list],
  CK_LOG: ['log', text],
  CK_READ_MODELS: ['readModels', text],
  CK_SNAPSHOTS: ['snapshots', text],
  CK_LOG_LEVEL: ['logLevel', text],
  CK_TRUST_PROXY: ['trustProxy', scalar],
  CK_EVALUATORS: ['evaluators', decodeJson],
  CK_CONNECTORS: ['connectors', decodeJson],
  CK_CACHE_BYTES: ['limits.cacheBytes', scalar],
  CK_PENDING_BYTES: ['limits.pendingBytes', scalar],
  CK_WRITES_PER_SECOND: ['limits.writesPerSecond', scalar],
  CK_REQUESTS_PER_SECOND: ['limits.requestsPerSecond', scalar],
};

type Given = Record<string, unknown>;

function checked(given: Given, source: string): Given {
  const { error } = settingsSchema.safeParse(given);
  if (error)
    throw new KernelError(
      'InvalidInput',
      `${source} is not valid. ${describeIssue(error)} Correct it, or remove it.`,
    );
  return given;
}

function overridden(given: Given, setting: string, value: unknown): Given {
  const [name = '', inner] = setting.split('.');
  const group = isJsonObject(given[name]) ? given[name] : {};
  return { ...given, [name]: inner === undefined ? value : { ...group, [inner]: value } };
}

function readFile(folder: DataFolder, named: string | undefined): Given {
  const path = named || join(folder.path, 'config.json');
  const given = readJsonFile(path, z.record(z.string(), z.unknown()), 'Correct the settings file.');
  if (!given && named)
    throw new KernelError('NotFound', `There is no settings file ${path}. Correct CK_CONFIG or --config.`);
  return checked(given ?? {}, path);
}

/** The file (`CK_CONFIG`, or `config.json` in the data folder), then `CK_*` variables, then `overrides`. */
export function loadSettings(
  folder: DataFolder,
  overrides: Given = {},
  env: NodeJS.ProcessEnv = process.env,
): Settings {
  let given = readFile(folder, env.CK_CONFIG);
  for (const [variable, [setting, read]] of Object.entries(VARIABLES)) {
    const value = env[variable];
    if (!value) continue;
    try {
      given = overridden(given, setting, read(value));
    } catch (error) {
      throw new KernelError('InvalidInput', `${variable} is not valid. ${messageOf(error)}`);
    }
    checked(given, variable);
  }
  for (const [name, value] of Object.entries(overrides))
    if (value !== undefined) given = { ...given, [name]: value };
  return { ...settingsSchema.parse(checked(given, 'An option')), data: folder.path };
}
