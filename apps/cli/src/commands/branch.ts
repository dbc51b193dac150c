import { toName, type BranchInfo } from '#protocol';
import { branchAt, LIMIT_OPTION } from '../arguments.js';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { reportOutcome, shortHead } from '../outcomes.js';
import { withProgress } from '../progress.js';
import { table, time } from '../text.js';

interface CreateOptions {
  writer?: string;
  from?: { from: string; at?: number };
  note?: string;
}

const writerOf = (cli: Cli, writer: string | null): string => (writer === null ? 'none' : cli.nameOf(writer));

function infoLines(cli: Cli, info: BranchInfo): string[] {
  const { createdFrom: source, handoff } = info;
  return table([
    ['branch', info.branch],
    ['head', info.head.digest],
    ['seq', info.head.seq],
    ['committed', time(info.time)],
    ['status', info.status],
    ['writer', writerOf(cli, info.writer)],
    ['epoch', info.epoch],
    ['dirSeq', info.dirSeq],
    ...(source ? [['forked from', `${source.branch} at ${shortHead(source.head)}`]] : []),
    ...(handoff ? [['handoff', `${handoff.state}, to ${cli.nameOf(handoff.target)}`]] : []),
  ]);
}

export const branchCommands: CommandGroup = (program, cli) => {
  const group = command(program, 'branch', 'Create, fork and inspect branches.', [
    'ck branch create ada/main',
    'ck branch list',
  ]);

  command(
    group,
    'create <branch>',
    'Create a branch, empty or as a fork. A fork copies no grants or policy.',
    ['ck branch create ada/main --writer agent', 'ck branch create ada/trial --from ada/main@3'],
  )
    .option('--writer <name>', "the writer's key name or did:key (default: the creator)")
    .option('--from <branch[@seq]>', 'the branch to fork, at its head or an earlier one', branchAt)
    .option('--note <text>', 'a line for the log')
    .action(async (given: string, { writer, from, note }: CreateOptions) => {
      const name = toName('branch', given);
      const client = await cli.client({ create: from === undefined });
      const outcome = await withProgress(cli.io, `Creating ${name}`, () =>
        client.createBranch(name, { writer, note, ...from }),
      );
      reportOutcome(cli, outcome, { done: [`Created ${name}. Its writer is ${writer ?? cli.keyName}.`] });
    });

  command(group, 'show <branch>', "Show a branch's head, writer and open handoff.", [
    'ck branch show ada/main',
  ]).action(async (name: string) => {
    const info = await (await cli.branch(name)).show();
    cli.out.result(info, () => infoLines(cli, info));
  });

  command(group, 'list [subject]', 'List the branches that this key may see.', [
    'ck branch list',
    'ck branch list ada --search trial',
  ])
    .option('--search <text>', 'only names that hold this text')
    .option(...LIMIT_OPTION)
    .action(async (subject: string | undefined, options: { search?: string; limit?: number }) => {
      const branches = await (await cli.client()).branches({ subject, ...options });
      cli.out.result(branches, () =>
        branches.length === 0
          ? ['No branches to show. Make one with `ck branch create`.']
          : table([
              ['BRANCH', 'SEQ', 'STATUS', 'WRITER', 'COMMITTED'],
              ...branches.map((each) => [
                each.branch,
                each.head.seq,
                each.status,
                writerOf(cli, each.writer),
                time(each.time),
              ]),
            ]),
      );
    });
};
