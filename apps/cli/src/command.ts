import type { Command, CommanderError } from 'commander';
import type { Cli } from './cli.js';
import { UsageError } from './errors.js';

/** Adds some commands. It must load no store or server code until an action runs. */
export type CommandGroup = (program: Command, cli: Cli) => void;

type Examples = readonly [string, ...string[]];

function fullName(command: Command): string {
  return command.parent ? `${fullName(command.parent)} ${command.name()}` : command.name();
}

function usageError(command: Command, { code, message }: CommanderError): UsageError {
  const [problem = '', guess] = message.replace(/^error: /, '').split(/\n\((Did you mean .*)\)$/);
  const sentence = problem.charAt(0).toUpperCase() + problem.slice(1).replace(/\.?$/, '.');
  const what = code === 'commander.help' ? 'Name a command.' : sentence;
  return new UsageError([what, guess, `See \`${fullName(command)} --help\`.`].filter(Boolean).join(' '));
}

/** Commander keeps the last value, so `withdraw --path a --path b` would leave `a` granted. */
export function refuseRepeats(command: Command): void {
  for (const option of command.options.filter(({ required }) => required)) {
    let seen = false;
    command.on(`option:${option.name()}`, () => {
      if (seen && !Array.isArray(command.getOptionValue(option.attributeName())))
        throw new UsageError(`${option.long} takes one value. Give it once, or run the command for each.`);
      seen = true;
    });
  }
  command.commands.forEach(refuseRepeats);
}

export function describe(command: Command, description: string, examples: Examples): Command {
  return command
    .description(description)
    .summary(description.replace(/\.( .*)?$/, ''))
    .addHelpText('after', ['', 'Examples:', ...examples.map((example) => `  ${example}`)].join('\n'))
    .exitOverride((error) => {
      throw error.exitCode === 0 ? error : usageError(command, error);
    });
}

/** `usage` is as in `put <branch> <path>`. The description's first sentence is shown in lists. */
export function command(parent: Command, usage: string, description: string, examples: Examples): Command {
  return describe(parent.command(usage), description, examples);
}
