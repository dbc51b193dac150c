import { reportPreview } from '../changes.js';
import { command, type CommandGroup } from '../command.js';
import { readMigrator } from '../migrator-file.js';
import { reportOutcome } from '../outcomes.js';
import { withProgress } from '../progress.js';
import { withExpectAndNote, type ExpectOptions } from '../write-options.js';

interface MigrateOptions extends ExpectOptions {
  dryRun?: boolean;
  allow?: boolean;
}

export const migrateCommand: CommandGroup = (program, cli) => {
  withExpectAndNote(
    command(
      program,
      'migrate <branch> <file>',
      "Change records and their schemas in one commit. The file is a migrator, which the branch's policy must list.",
      ['ck migrate ada/main rename.json --dry-run', 'ck migrate ada/main rename.json --allow'],
    ),
  )
    .option('--dry-run', 'show the diff and the digest to list, and record nothing')
    .option('--allow', 'first add the migrator to the policy, in a commit of its own')
    .action(async (name: string, file: string, { dryRun, ...options }: MigrateOptions) => {
      const migrator = await readMigrator(cli.io, file);
      const branch = await cli.branch(name);
      if (!dryRun) {
        const outcome = await withProgress(cli.io, 'Migrating', () => branch.migrate(migrator, options));
        const components = migrator.schemas.map(({ component }) => component);
        return reportOutcome(cli, outcome, { done: [`Migrated ${components.join(', ')}.`] });
      }
      const preview = await withProgress(cli.io, 'Trying the migration', () =>
        branch.previewMigration(migrator),
      );
      const listed = (await branch.rules()).policy.migrators?.includes(preview.migrator);
      const advice = listed ? 'The policy lists it.' : 'The policy must list it first; --allow does that.';
      reportPreview(cli, preview, [`The migrator is ${preview.migrator}. ${advice}`]);
    });
};
