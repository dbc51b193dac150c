import { z } from 'zod';
import { authoritySchema, parseOrThrow, type SubjectInfo } from '#protocol';
import { grantLine } from '../changes.js';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { readJson } from '../files.js';
import { count, indent } from '../text.js';

const rulesSchema = z.strictObject({
  creators: z.array(z.string()).optional(),
  genesis: authoritySchema.optional(),
});

function reportSubject(cli: Cli, info: SubjectInfo): void {
  const names = (keys: string[]): string => keys.map((key) => cli.nameOf(key)).join(', ');
  cli.out.result(info, () => [
    `Subject ${info.subject}`,
    `Branches may be created by: ${names(['any admin', ...info.creators])}`,
    `New branches start with ${count(info.genesis.policy.rules.length, 'policy rule')} and these grants:`,
    ...indent(info.genesis.grants.map((grant) => grantLine(cli, grant))),
    ...(info.revoked.length ? [`Revoked for good: ${names(info.revoked)}`] : []),
    `Branches: ${info.branches.length}`,
    ...indent(
      info.branches.map(({ branch, pending, stopped }) => {
        if (stopped) return `${branch} (stopped; run \`ck fsck\`)`;
        return pending.length ? `${branch} (not yet revoked here: ${names(pending)})` : branch;
      }),
    ),
  ]);
}

export const subjectCommands: CommandGroup = (program, cli) => {
  const group = command(program, 'subject', "Say who may create a subject's branches, and how they start.", [
    'ck subject allow ada agent',
  ]);

  command(group, 'list', 'List the subjects, with or without a branch.', ['ck subject list']).action(
    async () => {
      const subjects = await (await cli.client()).subjects();
      cli.out.result(subjects, () =>
        subjects.length === 0
          ? ['There are no subjects yet. `ck branch create SUBJECT/BRANCH` makes one.']
          : subjects.map(({ subject }) => subject),
      );
    },
  );

  command(group, 'show <subject>', "Show a subject's creators, genesis profile and revoked keys.", [
    'ck subject show ada',
  ]).action(async (name: string) => reportSubject(cli, await (await cli.client()).subject(name).show()));

  command(group, 'allow <subject> <name>', "Let a key create a subject's branches.", [
    'ck subject allow ada agent',
  ]).action(async (name: string, key: string) => {
    const subject = (await cli.client()).subject(name);
    await subject.allow(key);
    reportSubject(cli, await subject.show());
  });

  command(
    group,
    'set <subject> <file>',
    'Replace the creators, the genesis profile or both. The file holds {"creators": […], "genesis": {"grants", "policy"}}.',
    ['ck subject set ada subject.json'],
  ).action(async (name: string, file: string) => {
    const rules = await readJson(cli.io, file, (value) => parseOrThrow(rulesSchema, value, 'The subject'));
    const subject = (await cli.client()).subject(name);
    await subject.configure(rules);
    reportSubject(cli, await subject.show());
  });
};
