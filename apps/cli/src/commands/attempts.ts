import { Option } from 'commander';
import { DISPOSITIONS, type Disposition } from '#protocol';
import { LIMIT_OPTION } from '../arguments.js';
import { command, type CommandGroup } from '../command.js';
import { reportOutcome } from '../outcomes.js';
import { withProgress } from '../progress.js';
import { table, time } from '../text.js';
import { withExpect, type ExpectOptions } from '../write-options.js';

interface ListOptions {
  disposition?: Disposition;
  principal?: string;
  limit?: number;
}

export const attemptCommands: CommandGroup = (program, cli) => {
  command(
    program,
    'outcome <branch> <id>',
    "Look up a proposal's outcome, or the Commit that accepted an effect. The exit code is its disposition.",
    ['ck outcome ada/main 1-6921ad9fa3458068bf9470a3c51e07b2d8946f1a.p0'],
  ).action(async (name: string, id: string) =>
    reportOutcome(cli, await (await cli.branch(name)).outcome(id)),
  );

  withExpect(
    command(
      program,
      'resubmit <branch> <id>',
      'Propose a deferred change again, linked to its attempt. It expects the head that it was made for.',
      ['ck resubmit ada/main 1-6921ad9fa3458068bf9470a3c51e07b2d8946f1a.p0'],
    ),
  ).action(async (name: string, id: string, options: ExpectOptions) => {
    const branch = await cli.branch(name);
    reportOutcome(cli, await withProgress(cli.io, 'Resubmitting', () => branch.resubmit(id, options)));
  });

  command(program, 'attempts <branch>', 'List decided proposals of every disposition, newest first.', [
    'ck attempts ada/main',
    'ck attempts ada/main --disposition Reject --principal scraper',
  ])
    .addOption(new Option('--disposition <kind>', 'only these').choices(DISPOSITIONS))
    .option('--principal <name>', 'only those that this key sent')
    .option(...LIMIT_OPTION)
    .action(async (name: string, options: ListOptions) => {
      const attempts = await (await cli.branch(name)).attempts(options);
      cli.out.result(attempts, () =>
        attempts.length === 0
          ? ['No attempts to show.']
          : table([
              ['ID', 'TIME', 'BY', 'DISPOSITION', 'REASON'],
              ...attempts.map((each) => [
                each.id,
                time(each.time),
                cli.nameOf(each.principal),
                each.disposition,
                each.reason ?? '',
              ]),
            ]),
      );
    });
};
