import { existsSync } from 'node:fs';
import { Argument, InvalidArgumentError, type Command } from 'commander';
import { ADMIN, distrustKey, rotateKey, trustKey, type DataFolder } from '#keys';
import {
  ACCESS_LIFETIME_MS,
  KERNEL_ROLES,
  KernelError,
  labelSchema,
  parseOrThrow,
  type KernelRole,
} from '#protocol';
import { duration } from '../arguments.js';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { table, time } from '../text.js';

/** A client's copy of trust.json is not the one in force, and a new admin key made there would lock it out. */
function kernelFolder(cli: Cli): DataFolder {
  const { folder } = cli;
  folder.trust();
  if (cli.keyName !== ADMIN) throw new KernelError('Forbidden', 'Only the admin key changes trust.json.');
  if (existsSync(folder.kernelKeyPath('receipt'))) return folder;
  throw new KernelError(
    'InvalidInput',
    `${folder.path} is a client's folder. Run this with the server's data folder as --data.`,
  );
}

function tokenLifetime(text: string): number {
  const ms = duration(text);
  if (ms <= ACCESS_LIFETIME_MS) return ms;
  throw new InvalidArgumentError(`A token may last up to ${ACCESS_LIFETIME_MS / 60_000} minutes.`);
}

function listKeys(cli: Cli, trusted: boolean): void {
  if (!trusted) {
    const keys = cli.folder.listKeys();
    return cli.out.result(keys, () =>
      keys.length === 0
        ? [`There are no keys in ${cli.folder.path}. Make one with \`ck key new NAME\`.`]
        : table([['NAME', 'KEY'], ...keys.map(({ name, key }) => [name, key])]),
    );
  }
  const { keys } = cli.folder.trust();
  cli.out.result(keys, () =>
    table([
      ['ROLE', 'KEY', 'VALID UNTIL'],
      ...keys.map(({ role, provider, key, notAfter }) => [
        provider === undefined ? role : `${role} ${provider}`,
        key,
        notAfter === undefined ? '' : time(notAfter),
      ]),
    ]),
  );
}

function ownKeyCommands(group: Command, cli: Cli): void {
  command(group, 'new <name>', 'Make a key in the data folder. It has no rights until it is granted some.', [
    'ck key new agent',
  ]).action((name: string) => {
    const key = cli.folder.createKey(name);
    cli.out.result({ name, key }, () => [
      `Made the key ${name}: ${key}`,
      `Once an admin has run \`ck grant\` for it, act with --as ${name}.`,
    ]);
  });

  command(group, 'list', "List the data folder's keys.", ['ck key list', 'ck key list --trusted'])
    .option('--trusted', "list trust.json's keys, with their roles, instead")
    .action(({ trusted = false }: { trusted?: boolean }) => listKeys(cli, trusted));

  command(group, 'token', 'Print a bearer token. Whoever holds it can read as the key until it expires.', [
    'curl -H "Authorization: Bearer $(ck key token --as agent)" http://127.0.0.1:7420/v1/branches',
  ])
    .option('--valid-for <duration>', 'its lifetime (default 15m)', tokenLifetime)
    .action(async ({ validFor }: { validFor?: number }) => {
      const { accessToken } = await import('#client');
      const { deployment } = cli.url === undefined ? cli.folder.trust() : (await cli.client()).trust;
      const signer = cli.folder.signer(cli.keyName);
      const token = accessToken(signer, deployment, validFor);
      cli.out.result({ accessToken: token, key: signer.key }, () => [token]);
    });
}

function trustCommands(group: Command, cli: Cli): void {
  command(group, 'rotate', "Replace one of the kernel's keys, or the admin's. Old receipts still verify.", [
    'ck key rotate receipt',
    'ck key rotate seal --grace 1h',
  ])
    .addArgument(new Argument('<role>', 'whose key').choices([...KERNEL_ROLES, ADMIN]))
    .option(
      '--grace <duration>',
      "how long the old key stays valid (default 5m; none for the admin's)",
      duration,
    )
    .action((role: KernelRole | typeof ADMIN, { grace }: { grace?: number }) => {
      const rotated = rotateKey(kernelFolder(cli), role, grace);
      cli.out.result(rotated, () => [
        `The ${role} key is now ${rotated.key}.`,
        `The old one is valid until ${time(rotated.retiredAt)}. Servers on this folder need no restart.`,
        ...(role === ADMIN
          ? [
              'It is still the writer of the branches that it created for itself. If others may have it, run:',
              // An admin cannot be revoked, and within its grace the old key counts as a login.
              ...(grace === undefined ? [] : ['  ck console --end   # ends its grace, and every login']),
              `  ck revoke --everywhere ${rotated.retired}`,
            ]
          : []),
      ]);
    });

  command(group, 'trust <provider> <key>', "Accept a key's witnesses for an evidence provider.", [
    'ck key new judge && ck key trust judge judge',
    'ck key trust judge did:key:z6Mk…',
  ]).action((given: string, name: string) => {
    const folder = kernelFolder(cli);
    const provider = parseOrThrow(labelSchema, given, "The provider's name");
    const key = folder.principal(name);
    const listed = folder.trust().keys.find((each) => each.key === key);
    if (listed && (listed.provider !== provider || listed.notAfter !== undefined)) {
      throw new KernelError('AlreadyExists', 'That key has or had a role in trust.json. Make a new one.');
    }
    if (!listed) trustKey(folder, { role: 'evaluator', provider, key });
    cli.out.result({ provider, key }, () => [`Witnesses of ${provider} may be signed by ${key}.`]);
  });

  command(group, 'distrust <key>', "End an evaluator's key. What it signed before still verifies.", [
    'ck key distrust judge',
  ]).action((name: string) => {
    const folder = kernelFolder(cli);
    const key = folder.principal(name);
    const provider = folder.trust().keys.find((each) => each.key === key)?.provider;
    if (provider === undefined) {
      throw new KernelError('NotFound', "That is not an evaluator's key. See `ck key list --trusted`.");
    }
    distrustKey(folder, key);
    cli.out.result({ provider, key }, () => [`${key} no longer speaks for ${provider}.`]);
  });
}

export const keyCommands: CommandGroup = (program, cli) => {
  const group = command(program, 'key', 'Make, list, rotate and trust keys.', [
    'ck key new agent',
    'ck key list',
  ]);
  ownKeyCommands(group, cli);
  trustCommands(group, cli);
};
