import { wholeNumber } from '../arguments.js';
import { command, type CommandGroup } from '../command.js';
import { table } from '../text.js';

export const dependencyCommands: CommandGroup = (program, cli) => {
  const group = command(program, 'dependency', 'Publish the versions that proposals can pin.', [
    'ck dependency set ada/main prompt 2',
  ]);

  command(group, 'set <branch> <name>', 'Publish a version. Proposals that pin an older one are rejected.', [
    'ck dependency set ada/main prompt 2',
  ])
    .argument('<version>', 'a whole number', wholeNumber)
    .action(async (branch: string, name: string, version: number) => {
      await (await cli.branch(branch)).setDependency(name, version);
      cli.out.result({ name, version }, () => [`${name} is at version ${version}.`]);
    });

  command(group, 'list <branch>', "List a branch's dependencies.", ['ck dependency list ada/main']).action(
    async (branch: string) => {
      const all = await (await cli.branch(branch)).dependencies();
      cli.out.result(all, () =>
        all.length === 0
          ? ['No dependencies are published.']
          : table([['NAME', 'VERSION'], ...all.map(({ name, version }) => [name, version])]),
      );
    },
  );
};
