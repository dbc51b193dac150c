import type { Command, Option } from 'commander';
import { EXIT } from '../../../apps/cli/src/errors.js';
import { buildProgram } from '../../../apps/cli/src/program.js';

function valueLines(name: string, given: Pick<Option, 'argChoices' | 'defaultValue'>): string[] {
  return [
    name,
    ...(given.argChoices ?? []).map((choice) => `${name}: ${choice}`),
    ...(given.defaultValue === undefined ? [] : [`${name}: default ${JSON.stringify(given.defaultValue)}`]),
  ];
}

function linesOf(command: Command, name: string): string[] {
  const operands = command.registeredArguments.flatMap((each, at) => {
    const word = each.name() + (each.variadic ? '...' : '');
    return valueLines(`${name} #${at + 1} ${each.required ? `<${word}>` : `[${word}]`}`, each);
  });
  return [
    ...[name, ...command.aliases().map((alias) => `${name}: alias ${alias}`)],
    ...operands,
    // Being required is part of the line, so that requiring an option later shows as a removal.
    ...command.options.flatMap((each) =>
      valueLines(`${name} ${each.flags}${each.mandatory ? ' (required)' : ''}`, each),
    ),
    ...command.commands.flatMap((each) => linesOf(each, `${name} ${each.name()}`)),
  ];
}

export function commands(): string[] {
  return [
    ...linesOf(buildProgram({ env: {} } as never).program, 'ck'),
    ...Object.entries(EXIT).map(([meaning, code]) => `exit ${code}: ${meaning}`),
  ];
}
