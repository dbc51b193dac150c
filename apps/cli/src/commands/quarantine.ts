import type { Branch } from '#client';
import { PAGE_LIMIT, type Attempt } from '#protocol';
import { LIMIT_OPTION } from '../arguments.js';
import { attemptLines } from '../changes.js';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { reportOutcome } from '../outcomes.js';
import { withProgress } from '../progress.js';
import { count, shellWord, table, time } from '../text.js';

const EXAMPLE = 'ada/main 4-6921ad9fa3458068bf9470a3c51e07b2d8946f1a.p0';

/** With every change, since an approval covers them all. */
async function wholeAttempt(branch: Branch, id: string): Promise<Attempt> {
  const attempt = await branch.quarantine.show(id, { limit: PAGE_LIMIT });
  while (attempt.changes.length < attempt.changed) {
    const { changes } = await branch.quarantine.show(id, {
      offset: attempt.changes.length,
      limit: PAGE_LIMIT,
    });
    if (changes.length === 0) break;
    attempt.changes.push(...changes);
  }
  return attempt;
}

function ending(cli: Cli, { review }: Attempt): string {
  if (!review) return 'It is not waiting for review.';
  const { type, by } = review;
  const done = `${type} by ${cli.nameOf(by)} at ${time(review.time)}`;
  return type === 'Approved' ? `${done}, as seq ${review.seq}.` : `${done}.`;
}

function heldLines(cli: Cli, attempt: Attempt): string[] {
  const { outcome, author, note, waiting } = attempt;
  const target = `${shellWord(outcome.receipt.branch)} ${outcome.id}`;
  return [
    ...table([
      ['id', outcome.id],
      ['author', cli.nameOf(author)],
      ['time', time(outcome.receipt.issuedAt)],
      ['outcome', outcome.disposition + ('detail' in outcome ? `: ${outcome.detail}` : '')],
      ...(note === undefined ? [] : [['note', note]]),
    ]),
    '',
    ...attemptLines(cli, attempt),
    '',
    ...(waiting
      ? [`To accept it: ck quarantine approve ${target}`, `To drop it:   ck quarantine dismiss ${target}`]
      : [ending(cli, attempt)]),
  ];
}

export const quarantineCommands: CommandGroup = (program, cli) => {
  const group = command(program, 'quarantine', 'Review the changes that policy has held.', [
    'ck quarantine list ada/main',
    `ck quarantine approve ${EXAMPLE}`,
  ]);

  command(group, 'list <branch>', 'List the changes that wait for review, oldest first.', [
    'ck quarantine list ada/main --author scraper',
  ])
    .option('--author <name>', 'only those by this key')
    .option(...LIMIT_OPTION)
    .action(async (name: string, options: { author?: string; limit?: number }) => {
      const held = await (await cli.branch(name)).quarantine.list(options);
      cli.out.result(held, () =>
        held.length === 0
          ? ['Nothing is waiting for review.']
          : table([
              ['ID', 'TIME', 'AUTHOR', 'RULE', 'CHANGES'],
              ...held.map(({ id, author, rule = '(default)', changed, paths, effects, ...rest }) => [
                id,
                time(rest.time),
                cli.nameOf(author),
                rule,
                (changed === 1 ? paths.join() : count(changed, 'record')) +
                  (effects > 0 ? `, ${count(effects, 'effect')}` : ''),
              ]),
            ]),
      );
    });

  command(group, 'show <branch> <id>', 'Show a held change as a diff.', [
    `ck quarantine show ${EXAMPLE}`,
  ]).action(async (name: string, id: string) => {
    const attempt = await wholeAttempt(await cli.branch(name), id);
    cli.out.result(attempt, () => heldLines(cli, attempt));
  });

  command(
    group,
    'approve <branch> <id>',
    'Propose a held change again, with your approval. The reviewer is never its author.',
    [`ck quarantine approve ${EXAMPLE} --as reviewer`],
  ).action(async (name: string, id: string) => {
    const { quarantine } = await cli.branch(name);
    const outcome = await withProgress(cli.io, 'Approving', () => quarantine.approve(id));
    reportOutcome(cli, outcome, { done: [`Approved ${id}.`] });
  });

  command(group, 'dismiss <branch> <id>', 'End the wait without a change.', [
    `ck quarantine dismiss ${EXAMPLE}`,
  ]).action(async (name: string, id: string) => {
    await (await cli.branch(name)).quarantine.dismiss(id);
    cli.out.result({ id, dismissed: true }, () => [`Dismissed ${id}. No record changed.`]);
  });
};
