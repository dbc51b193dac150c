import { command, type CommandGroup } from '../command.js';
import { withProgress } from '../progress.js';
import { count } from '../text.js';

export const reclaimCommand: CommandGroup = (program, cli) => {
  command(
    program,
    'reclaim <branch>',
    'Drop decided ids from online storage. They can never run again, and the log keeps their outcomes.',
    ['ck reclaim ada/main', 'ck reclaim ada/main --close'],
  )
    .option(
      '--close',
      'also end the allocations in use; envelopes signed under them and not yet sent are lost',
    )
    .action(async (name: string, options: { close?: boolean }) => {
      const branch = await cli.branch(name);
      const result = await withProgress(cli.io, 'Reclaiming', () => branch.reclaim(options));
      const { proposals, effects, closed, gaps } = result;
      cli.out.result(result, () => [
        `Reclaimed ${count(proposals, 'proposal id')} and ${count(effects, 'effect id')}, and closed ${count(closed.length, 'allocation')}.`,
        ...(gaps.length
          ? [`An undecided id holds back ${count(gaps.length, 'allocation')}; --close ends that.`]
          : []),
      ]);
    });
};
