import type { Client } from '#client';
import { hasCode, isUnder, KernelError, roleNamed, toName } from '#protocol';
import { futureTime, words } from '../arguments.js';
import { grantLine, scopeOf } from '../changes.js';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { UsageError } from '../errors.js';
import { reportOutcome } from '../outcomes.js';
import { withProgress } from '../progress.js';
import { readableRules } from '../readable-rules.js';
import { count, indent, time } from '../text.js';
import { withExpect, type ExpectOptions } from '../write-options.js';

interface GrantOptions extends ExpectOptions {
  path: string;
  action?: string[];
  expires?: number;
}

interface WithdrawOptions extends ExpectOptions {
  path?: string;
}

async function withdraw(cli: Cli, target: string, name: string, options: WithdrawOptions): Promise<void> {
  const branch = await cli.branch(target);
  const prefix = toName('prefix', options.path ?? '');
  const listed = (await readableRules(branch))?.grants ?? [];
  const grants = listed.filter(({ expiresAt = Infinity }) => expiresAt > Date.now());
  const outcome = await branch.withdraw(name, options);
  const grantee = roleNamed(name) ?? cli.folder.principal(name);
  const wider = grants.filter(
    (grant) => grant.principal === grantee && grant.prefix !== prefix && isUnder(prefix, grant.prefix),
  );
  const done = [`${name} now has no grant made for or within ${scopeOf(prefix)}.`];
  if (wider.length > 0)
    done.push('A wider grant still covers it:', ...indent(wider.map((grant) => grantLine(cli, grant))));
  reportOutcome(cli, outcome, { done });
}

async function revokeOnBranch(cli: Cli, target: string, name: string): Promise<void> {
  const branch = await cli.branch(target);
  await branch.revoke(name);
  cli.out.result({ key: cli.folder.principal(name), permanent: false, branches: [branch.name] }, () => [
    `${name} can no longer read or write ${branch.name}. A new \`ck grant\` would let it in again.`,
  ]);
}

/** A revocation on a misspelt subject would succeed, and leave the key working. */
async function knownSubject(client: Client, name: string): Promise<string> {
  const { subject, version, branches } = await client.subject(name).show();
  if (version > 0 || branches.length > 0) return subject;
  throw new KernelError(
    'NotFound',
    `There is no subject ${JSON.stringify(subject)}. See \`ck subject list\`.`,
  );
}

/** Without a subject, on all of them. */
async function revokeOnSubjects(cli: Cli, subject: string | undefined, name: string): Promise<void> {
  const client = await cli.client();
  const key = cli.folder.principal(name);
  if (!client.trust.keys.some((each) => each.role === 'admin' && each.key === client.key)) {
    throw new KernelError(
      'Forbidden',
      'Only an admin revokes a key for good. Name one branch, or leave out --as.',
    );
  }
  const subjects =
    subject === undefined
      ? (await client.subjects()).map((each) => each.subject)
      : [await knownSubject(client, subject)];
  const reached: string[][] = [];
  const faults: string[] = [];
  for (const each of subjects) {
    try {
      const { branches } = await withProgress(cli.io, `Revoking on ${each}`, (report) =>
        client.subject(each).revoke(name, { onProgress: report }),
      );
      reached.push(branches);
      cli.out.lines([
        `${each}: revoked on ${count(branches.length, 'branch', 'branches')}, and on any new one.`,
      ]);
    } catch (error) {
      // Damage in one subject must not leave the key working in the rest.
      if (!hasCode(error, 'DamagedStore')) throw error;
      faults.push(`${each}: ${error.message}`);
    }
  }
  if (faults.length > 0)
    throw new KernelError(
      'DamagedStore',
      `${faults.join(' ')} All other subjects were reached. Where a subject's own stream is damaged, the key still works on its branches: run \`ck revoke BRANCH NAME\` for each.`,
    );
  cli.out.result({ key, permanent: true, complete: true, subjects, branches: reached.flat() }, () => [
    `The revocation of ${name} is complete on ${count(subjects.length, 'subject')}.`,
  ]);
}

function revoke(cli: Cli, target: string, name: string | undefined, everywhere: boolean): Promise<void> {
  if (everywhere === (name !== undefined)) {
    throw new UsageError(
      'Write `ck revoke BRANCH NAME`, `ck revoke SUBJECT NAME` or `ck revoke --everywhere NAME`.',
    );
  }
  if (name === undefined) return revokeOnSubjects(cli, undefined, target);
  return target.includes('/') ? revokeOnBranch(cli, target, name) : revokeOnSubjects(cli, target, name);
}

export const accessCommands: CommandGroup = (program, cli) => {
  withExpect(
    command(
      program,
      'grant <branch> <name>',
      'Let a key read and propose under a path. The name may also be a did:key, role:writer or role:admin.',
      [
        'ck grant ada/main scraper --path memory/web --expires 30d',
        "ck grant ada/main reviewer --path '' --action read write review",
      ],
    ),
  )
    .requiredOption('--path <prefix>', "the records that it covers; '' is the whole branch")
    .option(
      '--action <action...>',
      'read, write, schema, review, dependency, effect:CONNECTOR, transition:KIND, lifecycle:ACTION, authority:CHANGE or * (default read and write)',
      words,
    )
    .option('--expires <when>', 'a duration such as 12h or 30d, or an ISO date or time', futureTime)
    .action(async (target: string, name: string, { path, action, expires, expect }: GrantOptions) => {
      const branch = await cli.branch(target);
      const outcome = await branch.grant(name, { path, actions: action, expiresAt: expires, expect });
      const rights = `${action?.join(', ') ?? 'read, write'} on ${scopeOf(toName('prefix', path))}`;
      const until = expires === undefined ? '' : ` until ${time(expires)}`;
      reportOutcome(cli, outcome, { done: [`Granted ${name}: ${rights}${until}.`] });
    });

  command(program, 'grants <branch>', "List a branch's grants, delegates and revoked keys.", [
    'ck grants ada/main',
  ]).action(async (target: string) => {
    const { grants, delegates, revoked } = await (await cli.branch(target)).rules();
    const section = (title: string, lines: string[]): string[] =>
      lines.length ? [title, ...indent(lines)] : [];
    cli.out.result({ grants, delegates, revoked }, () => [
      ...section(
        'Grants:',
        grants.map((grant) => grantLine(cli, grant)),
      ),
      ...section(
        'Acting for the writer:',
        delegates.map((key) => cli.nameOf(key)),
      ),
      ...section(
        'Revoked:',
        revoked.map((each) => cli.nameOf(each.principal) + (each.permanent ? ' (for good)' : '')),
      ),
    ]);
  });

  withExpect(
    command(program, 'withdraw <branch> <name>', "Remove a key's grants at or under a path.", [
      'ck withdraw ada/main scraper --path memory/web',
    ]),
  )
    .option('--path <prefix>', 'the default is all of its grants')
    .action((target: string, name: string, options: WithdrawOptions) => withdraw(cli, target, name, options));

  command(
    program,
    'delegate <branch> <name>',
    'Let a key act for the current writer. `ck grant` does this too; it is needed again after a handoff.',
    ['ck delegate ada/main scraper'],
  ).action(async (target: string, name: string) => {
    const branch = await cli.branch(target);
    await branch.delegate(name);
    cli.out.result({ branch: branch.name, key: cli.folder.principal(name) }, () => [
      `${name} may act for the writer of ${branch.name}, with the grants that it has.`,
    ]);
  });

  command(
    program,
    'revoke <target> [name]',
    'Shut a key out of a branch, a subject or everything. On a subject or --everywhere it is for good; if that stops midway, run it again.',
    ['ck revoke ada/main scraper', 'ck revoke ada scraper', 'ck revoke --everywhere scraper'],
  )
    .usage('[options] (<branch> | <subject> | --everywhere) <name>')
    .option('--everywhere', 'on every subject')
    .action((target: string, name: string | undefined, { everywhere = false }: { everywhere?: boolean }) =>
      revoke(cli, target, name, everywhere),
    );
};
