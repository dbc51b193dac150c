import { InvalidArgumentError, Option } from 'commander';
import { ADMIN, closeLogins, openLogin, type DataFolder } from '#keys';
import { hasCode, KernelError } from '#protocol';
import { duration } from '../arguments.js';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { consoleLink, LOGIN_MS } from '../console-link.js';
import { count, time } from '../text.js';

const LONGEST_MS = 24 * 60 * 60_000;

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
  const made = consoleLink(cli, given, await openLogin(folder, lifetimeMs));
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
    .addOption(new Option('--end', 'end every login now').conflicts('validFor'))
    .action((options: { validFor?: number; end?: boolean }) => {
      if (!options.end) return printLink(cli, options.validFor ?? LOGIN_MS);
      const ended = closeLogins(serversFolder(cli));
      return cli.out.result({ ended }, () => [`Ended ${count(ended, 'login')}.`]);
    });
};
