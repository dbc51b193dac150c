import { Option } from 'commander';
import type { Outcome } from '#protocol';
import { wholeNumber } from '../arguments.js';
import { reportPreview } from '../changes.js';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { UsageError } from '../errors.js';
import { readMigrator } from '../migrator-file.js';
import { reportOutcome } from '../outcomes.js';
import { withProgress } from '../progress.js';
import { count, indent } from '../text.js';
import { withExpectAndNote, type ExpectOptions } from '../write-options.js';

interface RestoreOptions extends ExpectOptions {
  to: number;
  path?: string[];
  migrator?: string;
  allow?: boolean;
  author?: string;
  dryRun?: boolean;
}

function changedNothing({ receipt }: Outcome): boolean {
  if (receipt.type !== 'CommitReceiptV1') return false;
  const { auxRef, root } = receipt.prospective.core;
  return auxRef.type === 'Restoration' && auxRef.currentRoot === root;
}

async function restore(
  cli: Cli,
  name: string,
  { to, path, migrator: file, note, allow, expect, dryRun }: RestoreOptions,
): Promise<void> {
  if (allow && file === undefined)
    throw new UsageError('--allow lists a migrator. Name one with --migrator.');
  const migrator = file === undefined ? undefined : await readMigrator(cli.io, file);
  const options = { to, paths: path, migrator, note };
  const branch = await cli.branch(name);
  if (dryRun) {
    return reportPreview(cli, await withProgress(cli.io, 'Comparing', () => branch.previewRestore(options)));
  }
  const outcome = await withProgress(cli.io, 'Restoring', () =>
    branch.restore({ ...options, allow, expect }),
  );
  const scope = path?.join(', ') || 'the branch';
  const done = changedNothing(outcome)
    ? `Nothing changed: no record in ${scope} differs from seq ${to}.`
    : `Restored ${path?.join(', ') || 'all records'} as at seq ${to}. Grants and policy stay current.`;
  reportOutcome(cli, outcome, { done: [done] });
}

async function undo(cli: Cli, name: string, author: string, options: RestoreOptions): Promise<void> {
  const { to: since, dryRun, note, expect } = options;
  const branch = await cli.branch(name);
  const { outcome, ...plan } = await withProgress(cli.io, 'Undoing', () =>
    branch.undo({ author, since, dryRun, note, expect }),
  );
  const { paths, conflicts, checkpoint } = plan;
  const records = `${count(paths.length, 'record')} that only ${author} has changed since seq ${since}`;
  const left = conflicts.map(
    ({ path, others }) => `${path} (${others.map((key) => cli.nameOf(key)).join(', ')})`,
  );
  const notes = left.length ? ['Left as they are, because others changed them too:', ...indent(left)] : [];
  if (outcome) {
    const done = [`Restored ${records}.`];
    return reportOutcome(cli, outcome, { done, notes, extra: { checkpoint, paths, conflicts } });
  }
  cli.out.result(plan, () => [
    paths.length
      ? `Dry run: this would restore ${records}:`
      : `Nothing to undo: no record has been changed by ${author} alone since seq ${since}.`,
    ...indent(paths),
    ...notes,
  ]);
}

export const restoreCommand: CommandGroup = (program, cli) => {
  withExpectAndNote(
    command(
      program,
      'restore <branch>',
      'Bring back records from an earlier head, as a new commit. No effect fires again.',
      [
        'ck restore ada/main --to 3 --path memory/notes --dry-run',
        'ck restore ada/main --to 3 --author scraper',
      ],
    ).requiredOption('--to <seq>', 'the head to take records from', wholeNumber),
  )
    .option('--path <prefix...>', 'only the records at or under these paths')
    .option('--migrator <file>', 'migrate the old records first')
    .option('--allow', 'first add that migrator to the policy')
    .addOption(
      new Option('--author <name>', "undo only this key's changes, and list the conflicts").conflicts([
        'path',
        'migrator',
        'allow',
      ]),
    )
    .option('--dry-run', 'show what would change, and record nothing')
    .action((name: string, options: RestoreOptions) =>
      options.author === undefined ? restore(cli, name, options) : undo(cli, name, options.author, options),
    );
};
