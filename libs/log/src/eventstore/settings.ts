import { readFileSync } from 'node:fs';
import type { ChannelCredentialOptions, Credentials, EndPoint } from '@eventstore/db-client';
import { causeOf, LogSetupError } from '../errors.js';

const NUMBERS = [
  'keepAliveInterval',
  'keepAliveTimeout',
  'maxDiscoverAttempts',
  'discoveryInterval',
  'gossipTimeout',
] as const;
const FILES = ['tlsCAFile', 'userCertFile', 'userKeyFile'] as const;
const OPTIONS = ['tls', 'connectionName', 'nodePreference', ...FILES, ...NUMBERS] as const;
type Option = (typeof OPTIONS)[number];

const URL_PARTS = /^[a-z]+(\+discover)?:\/\/(?:([^:/?@]+):([^/?@]*)@)?([^/?@]+)\/?(?:\?([^@]*))?$/;
const HOST = /^([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(?::(\d{1,5}))?$/;
const DEFAULT_PORT = 2113;

export interface Settings {
  /** Names the server in messages, without the password. */
  readonly name: string;
  readonly hosts: readonly EndPoint[];
  /** Whether the hosts are only asked, by gossip, for the leader's address. */
  readonly discover: boolean;
  readonly channel: ChannelCredentialOptions;
  readonly credentials: Credentials | undefined;
  readonly tuning: Partial<Record<(typeof NUMBERS)[number], number>> & { connectionName: string };
}

/** The client's own parser is not used: it prints the whole URL, password included, when an option is wrong. */
export function parseSettings(url: string): Settings {
  const parts = URL_PARTS.exec(url);
  if (parts === null) throw malformed();
  const [, discover, username, password = '', hostList = '', query = ''] = parts;
  const hosts = hostList.split(',').map(parseHost);
  const options = parseOptions(query);
  if ((options.get('nodePreference') ?? 'leader').toLowerCase() !== 'leader') {
    throw badUrl('nodePreference must be leader, since other nodes may answer from a stale copy');
  }
  const tuning: Settings['tuning'] = { connectionName: options.get('connectionName') ?? 'continuity-kernel' };
  if (!/^[ -~]+$/.test(tuning.connectionName)) throw badUrl('connectionName must be printable ASCII');
  for (const option of NUMBERS) {
    const value = options.get(option);
    if (value === undefined) continue;
    if (!/^(-1|\d{1,9})$/.test(value)) throw badUrl(`${option} must be a whole number`);
    tuning[option] = Number(value);
  }
  return {
    name: `The EventStoreDB log at ${hosts.map(({ address, port }) => `${address}:${port}`).join(',')}`,
    hosts,
    discover: discover !== undefined || hosts.length > 1,
    channel: parseChannel(options),
    credentials:
      username === undefined ? undefined : { username: decode(username), password: decode(password) },
    tuning,
  };
}

function parseHost(text: string): EndPoint {
  const [, address, digits] = HOST.exec(text) ?? [];
  const port = Number(digits ?? DEFAULT_PORT);
  if (address === undefined || port < 1 || port > 65535) throw malformed();
  return { address, port };
}

function parseOptions(query: string): Map<Option, string> {
  const options = new Map<Option, string>();
  for (const [key, value] of new URLSearchParams(query)) {
    const option = OPTIONS.find((known) => known.toLowerCase() === key.toLowerCase());
    if (option === undefined) throw badUrl(`${JSON.stringify(key)} is not one of ${OPTIONS.join(', ')}`);
    options.set(option, value);
  }
  return options;
}

function parseChannel(options: ReadonlyMap<Option, string>): ChannelCredentialOptions {
  const tls = options.get('tls') ?? 'true';
  if (tls !== 'true' && tls !== 'false') throw badUrl('tls must be true or false');
  if (tls === 'false' && FILES.some((option) => options.has(option))) {
    throw badUrl('it names a certificate but says tls=false');
  }
  if (options.has('userCertFile') !== options.has('userKeyFile')) {
    throw badUrl('userCertFile and userKeyFile go together');
  }
  const [rootCertificate, userCertFile, userKeyFile] = FILES.map((option) => {
    const path = options.get(option);
    try {
      return path === undefined ? undefined : readFileSync(path);
    } catch (error) {
      throw badUrl(`${option} cannot be read (${causeOf(error)})`);
    }
  });
  return { insecure: tls === 'false', rootCertificate, userCertFile, userKeyFile };
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw malformed();
  }
}

function malformed(): LogSetupError {
  return badUrl(
    'it must read esdb://USER:PASSWORD@HOST:PORT?OPTION=VALUE, with any "% / ? @" in a value percent-encoded',
  );
}

export function badUrl(reason: string): LogSetupError {
  return new LogSetupError(`Correct the EventStoreDB URL: ${reason}.`);
}
