import { requireDeployment } from '#protocol';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';

async function createStore(cli: Cli): Promise<void> {
  const { folder } = cli;
  const created = folder.initialise();
  // Opening it shows now, and not at the first write, whether the settings and the log work.
  const { deployment } = (await cli.client()).trust;
  cli.out.result({ data: folder.path, trust: folder.trustPath, deployment, created }, () =>
    created
      ? [
          `Created the store ${deployment} in ${folder.path}.`,
          'The folder holds the admin key, so keep it private. Only trust.json is public.',
          'Next: ck branch create ada/main',
        ]
      : [`${folder.path} holds the store ${deployment} already. Nothing changed.`],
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
  ).action(() => (cli.url === undefined ? createStore(cli) : pinServer(cli, cli.url)));
};
