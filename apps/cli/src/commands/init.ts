import { requireDeployment } from '#protocol';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { UsageError } from '../errors.js';

async function createStore(cli: Cli, newLog: boolean): Promise<void> {
  const { folder } = cli;
  const { log } = (await import('#host')).loadSettings(folder);
  if (newLog && log !== undefined)
    throw new UsageError(
      '--new-log is for the log.db in the data folder, and the settings name another log. Leave it out.',
    );
  const created = folder.initialise({ log });
  // A client's folder has no log to lose, and is refused here.
  folder.kernelSigners();
  const restarted = newLog && folder.startLog();
  // Opening it shows now, and not at the first write, whether the settings and the log work.
  const { deployment } = (await cli.client()).trust;
  cli.out.result({ data: folder.path, trust: folder.trustPath, deployment, created }, () =>
    created
      ? [
          `Created the store ${deployment} in ${folder.path}.`,
          'The folder holds the admin key, so keep it private. Only trust.json is public.',
          'Next: ck branch create ada/main',
        ]
      : [
          `${folder.path} holds the store ${deployment} already. ${restarted ? 'Its log was missing, and is now empty.' : 'Nothing changed.'}`,
        ],
  );
}

/** A store of its own would give the folder keys that the server's receipts do not match. */
async function pinServer(cli: Cli, url: string): Promise<void> {
  const { folder } = cli;
  const { httpTransport } = await import('#client');
  const offered = await httpTransport({ url }).call('trust', {});
  const created = !folder.isInitialised;
  if (created) folder.saveTrust(offered);
  const { deployment } = folder.trust();
  requireDeployment(deployment, offered.deployment);
  cli.out.result({ data: folder.path, trust: folder.trustPath, deployment, created }, () => [
    `${folder.path} trusts the deployment ${deployment} at ${url}.`,
    ...(created ? ['Next: make a key with `ck key new NAME`, and ask an admin to grant it.'] : []),
  ]);
}

export const initCommand: CommandGroup = (program, cli) => {
  command(
    program,
    'init',
    "Create a store in the data folder. It is safe to repeat. With --url, only keep that server's trust.json.",
    ['ck init', 'ck init --data ./agents'],
  )
    .option('--new-log', 'if log.db is lost, start an empty one under the same keys')
    .action(({ newLog = false }: { newLog?: boolean }) => {
      if (cli.url === undefined) return createStore(cli, newLog);
      if (newLog)
        throw new UsageError("--new-log works on the server's data folder. Run it there, without --url.");
      return pinServer(cli, cli.url);
    });
};
