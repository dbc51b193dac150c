import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { Cli, type GlobalOptions } from './cli.js';
import { describe, refuseRepeats } from './command.js';
import { COMMAND_GROUPS } from './commands/index.js';
import { reportError } from './errors.js';
import type { Io } from './io.js';

const EXIT_CODES = 'Exit codes: 0 done or Commit, 1 error, 2 usage, 3 Reject, 4 Quarantine, 5 Defer.';

/** A misspelt `CK_URL` or `CK_LOG` would send the command to another store. */
async function warnOfVariables({ io: { env }, out }: Cli): Promise<void> {
  // The usual ones need no check, which spares a remote command the loading of the kernel.
  if (!Object.keys(env).some((name) => /^CK_(?!(DATA|URL)$)/.test(name))) return;
  for (const name of (await import('#host')).unknownVariables(env))
    out.notice(`ck: ${name} is no setting, and is ignored. Correct its name, or unset it.`);
}

export function buildProgram(io: Io): { program: Command; cli: Cli } {
  const { version } = createRequire(import.meta.url)('continuity-kernel/package.json') as { version: string };
  // Options of the root are recognised anywhere on the line, so also after a command.
  const program = new Command('ck')
    .option('--data <dir>', 'the data folder (CK_DATA, default .ck)')
    .option('--url <url>', 'talk to this server, with keys from the data folder (CK_URL)')
    .option('--as <name>', 'the key to act with (default admin)')
    .option('--json', 'print one JSON document')
    .version(version)
    .configureHelp({ showGlobalOptions: true, subcommandTerm: (each) => each.name() })
    .configureOutput({
      writeOut: (text) => io.stdout.write(text),
      writeErr: (text) => io.stderr.write(text),
      // `reportError` prints these, with the user's words escaped.
      outputError: () => undefined,
    });
  describe(program, 'One gate for the state of long-lived AI agents.', [
    'ck demo',
    'ck branch create ada/main',
    `ck put ada/main memory/city '"Lisbon"'`,
    'ck get ada/main',
  ]).addHelpText('after', `\n${EXIT_CODES}`);
  const cli = new Cli(io, () => program.opts<GlobalOptions>());
  // A server says so in its log.
  program.hook('preAction', (_, action) => (action.name() === 'serve' ? undefined : warnOfVariables(cli)));
  for (const [heading, ...groups] of COMMAND_GROUPS) {
    program.commandsGroup(heading);
    for (const add of groups) add(program, cli);
  }
  // Not the root's, which a script or an alias may override.
  program.commands.forEach(refuseRepeats);
  program.commandsGroup('Help:').helpCommand(true);
  return { program, cli };
}

/** Runs one command line, and gives its exit code. */
export async function run(args: readonly string[], io: Io): Promise<number> {
  const { program, cli } = buildProgram(io);
  try {
    await program.parseAsync(args, { from: 'user' });
    return cli.exitCode;
  } catch (error) {
    return error instanceof CommanderError && error.exitCode === 0 ? 0 : reportError(cli.out, error);
  } finally {
    await cli.close();
  }
}
