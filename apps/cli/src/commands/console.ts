import { InvalidArgumentError } from 'commander';
import type { Host } from '#host';
import { ADMIN, closeLogins, openLogin, type DataFolder, type Login } from '#keys';
import { hasCode, KernelError } from '#protocol';
import { duration } from '../arguments.js';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { count, time } from '../text.js';

const HOUR_MS = 60 * 60_000;
const LONGEST_MS = 24 * HOUR_MS;
/** The link names keys by the end of their `did:key`, which keeps it short and is far too long to forge. */
const TAIL = 16;
const MOST_NAMES = 40;

export interface ConsoleLink {
  readonly link: string;
  readonly key: string;
  readonly expiresAt: number;
}

function namesIn(folder: DataFolder): string {
  try {
    const keys = folder.listKeys().slice(0, MOST_NAMES);
    return `&names=${keys.map(({ name, key }) => `${name}:${key.slice(-TAIL)}`).join(',')}`;
  } catch {
    // Someone else's damaged key file costs only the names.
    return '';
  }
}

/** The secret is in the fragment, which a browser never sends. */
function linkTo(url: string, folder: DataFolder, { seed, key, expiresAt }: Login): ConsoleLink {
  return { link: `${url.replace(/\/+$/, '')}/#login=${seed}${namesIn(folder)}`, key, expiresAt };
}

/** For a server that has just started. It serves on whether or not a login can be made. */
export async function linkForServer(cli: Cli, url: string, host: Host): Promise<ConsoleLink | undefined> {
  if (!host.folder.hasKey(ADMIN)) return undefined;
  try {
    return linkTo(url, host.folder, await openLogin(host.folder, HOUR_MS, host.log));
  } catch (error) {
    if (!(error instanceof KernelError)) throw error;
    cli.out.notice(`The console has no login link, so sign in with a key file. ${error.message}`);
    return undefined;
  }
}

function lifetime(text: string): number {
  const ms = duration(text);
  if (ms <= LONGEST_MS) return ms;
  throw new InvalidArgumentError('A login lasts up to 24h. For longer, sign in with a key file.');
}

/** A client's copy of trust.json is one that no server reads. */
function serversFolder({ folder }: Cli): DataFolder {
  folder.trust();
  try {
    folder.kernelSigners();
    folder.signer(ADMIN);
    return folder;
  } catch (error) {
    if (!hasCode(error, 'NotFound')) throw error;
    throw new KernelError(
      'NotFound',
      `A login is made in the server's data folder with the admin's key, and ${folder.path} does not hold both. Name that folder with --data, or sign in with a key file.`,
    );
  }
}

async function printLink(cli: Cli, lifetimeMs: number): Promise<void> {
  const folder = serversFolder(cli);
  const { loadSettings } = await import('#host');
  const settings = loadSettings(folder, {}, cli.io.env);
  const given = cli.url ?? `http://127.0.0.1:${settings.port}`;
  if (!/^https?:\/\/[^?#\s]+$/.test(given) || !URL.canParse(given))
    throw new KernelError('InvalidInput', "The server's URL must look like http://127.0.0.1:7420.");
  // Only `ck serve` passes a log to prune by: these settings may name another one than the server's.
  const made = linkTo(given, folder, await openLogin(folder, lifetimeMs));
  cli.out.result(made, () => [made.link]);
  if (!cli.out.json) cli.out.notice(`Whoever has this link is an admin until ${time(made.expiresAt)}.`);
}

export const consoleCommand: CommandGroup = (program, cli) => {
  command(
    program,
    'console',
    "Print a link that signs in to a server's web console as an admin, for a short time.",
    ['ck console', 'ck console --url http://127.0.0.1:8080 --valid-for 15m', 'ck console --end'],
  )
    .option('--valid-for <duration>', 'how long the login lasts at most, up to 24h (default 1h)', lifetime)
    .option('--end', 'end every login now')
    .action((options: { validFor?: number; end?: boolean }) => {
      if (!options.end) return printLink(cli, options.validFor ?? HOUR_MS);
      const ended = closeLogins(serversFolder(cli));
      return cli.out.result({ ended }, () => [`Ended ${count(ended, 'login')}.`]);
    });
};
