import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { toName } from '#protocol';
import { command, type CommandGroup } from '../command.js';
import { UsageError } from '../errors.js';

export const forgetCommand: CommandGroup = (program, cli) => {
  command(
    program,
    'forget [branch]',
    "Drop what this folder's clients have seen of a server's history. Use it after a deliberate restore.",
    ['ck forget ada/main', 'ck forget --all'],
  )
    .option('--all', 'every branch')
    .action(async (name: string | undefined, { all = false }: { all?: boolean }) => {
      if (all === (name !== undefined)) throw new UsageError('Name one branch, or give --all.');
      const branch = name === undefined ? undefined : toName('branch', name);
      const path = (await import('#client')).seenFolder(cli.folder, branch);
      const forgotten = existsSync(path);
      await rm(path, { recursive: true, force: true });
      const what = branch ?? 'any branch';
      cli.out.result({ branch, forgotten }, () => [
        forgotten
          ? `Forgot what was seen of ${what}. The next answer is taken as it comes.`
          : `${cli.folder.path} remembers nothing of ${what}.`,
      ]);
    });
};
