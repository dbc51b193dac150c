import { existsSync } from 'node:fs';
import type { Fault, FsckReport, Settings } from '#host';
import { KernelError } from '#protocol';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { EXIT, UsageError } from '../errors.js';
import { withProgress } from '../progress.js';
import { count, indent } from '../text.js';

async function storeSettings(cli: Cli, name: string): Promise<Settings> {
  if (cli.url !== undefined) {
    throw new UsageError(
      `\`ck ${name}\` works on the store itself. Run it on the server's data folder, without --url or CK_URL.`,
    );
  }
  cli.folder.trust();
  return (await import('#host')).loadSettings(cli.folder, {}, cli.io.env);
}

async function audit(cli: Cli): Promise<FsckReport> {
  const settings = await storeSettings(cli, 'fsck');
  const { fsck, Host } = await import('#host');
  const file = /^sqlite:(.*)$/s.exec(settings.log ?? '')?.[1];
  // Opening would create an empty log, and that would pass.
  if (file !== undefined && !existsSync(file))
    throw new KernelError(
      'NotFound',
      `There is no log at ${file}. Check the path, or restore it from a backup.`,
    );
  const host = await Host.open(settings);
  try {
    return await withProgress(cli.io, 'Auditing', (report) => fsck(host, report));
  } finally {
    await host.close();
  }
}

function faultLine({ stream, name, revision, reason }: Fault): string {
  return `${name ?? stream}${revision === undefined ? '' : `, event ${revision}`}: ${reason}`;
}

function summary({ ok, events, branches, subjects, faults, unreplayed }: FsckReport): string[] {
  const scope = `${count(events, 'event')} of ${count(branches, 'branch', 'branches')} and ${count(subjects, 'subject')}`;
  return [
    ok ? `No fault in ${scope}.` : `${count(faults.length, 'stream')} with a fault, in ${scope}:`,
    ...indent(faults.map(faultLine)),
    ...(unreplayed.length
      ? ['Signed and in order, but not replayed:', ...indent(unreplayed.map(faultLine))]
      : []),
    ...(ok
      ? []
      : [
          'If a key is not trusted, try the newest trust.json first: an older copy lacks later keys.',
          'Otherwise restore the log from a backup that passes; docs/backup.md says how.',
        ]),
  ];
}

export const storeCommands: CommandGroup = (program, cli) => {
  command(program, 'fsck', 'Audit the whole store. It checks every event and decides each one again.', [
    'ck fsck',
    'CK_LOG=sqlite:backup.db ck fsck',
  ]).action(async () => {
    const report = await audit(cli);
    cli.out.result(report, () => summary(report));
    if (!report.ok) cli.exitCode = EXIT.error;
  });

  command(program, 'backup <file>', "Copy an embedded store's log as it stands, while writers carry on.", [
    'ck backup monday.db',
    'ck backup monday.db --keys monday-keys',
  ])
    .option('--keys <dir>', 'also copy trust.json, the settings and all private keys to this new folder')
    .action(async (file: string, options: { keys?: string }) => {
      if (file === '' || options.keys === '') throw new UsageError('A name is empty. Give a file or folder.');
      const settings = await storeSettings(cli, 'backup');
      const { backUp } = await import('#host');
      const backup = await withProgress(cli.io, 'Copying', () => backUp(settings, file, options));
      cli.out.result(backup, () => [
        `Copied the log to ${backup.file} (${count(backup.bytes, 'byte')}).`,
        backup.keys === undefined
          ? 'It holds no keys, and a restore needs them. Copy them with --keys.'
          : `Copied trust.json and the private keys to ${backup.keys}. Keep that folder secret.`,
      ]);
    });
};
