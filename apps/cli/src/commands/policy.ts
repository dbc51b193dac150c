import {
  isJsonObject,
  KernelError,
  parseOrThrow,
  policySchema,
  type Json,
  type Policy,
  type PolicyTest,
} from '#protocol';
import type { Branch, ChangeInput } from '#client';
import { positiveNumber } from '../arguments.js';
import { changeOf } from '../change-file.js';
import { reportPreview } from '../changes.js';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { UsageError } from '../errors.js';
import { readJson } from '../files.js';
import { reportOutcome } from '../outcomes.js';
import { readableRules } from '../readable-rules.js';
import { policyFile } from '../ready-policies.js';
import { count, indent, table } from '../text.js';
import { withExpect, type ExpectOptions } from '../write-options.js';

interface TestOptions {
  change?: string;
  limit?: number;
}

function policyOf(value: Json): Policy {
  if (isJsonObject(value) && 'when' in value)
    throw new KernelError('InvalidInput', 'This is one rule. A policy lists its rules: {"rules": [RULE]}.');
  return parseOrThrow(policySchema, value, 'The policy');
}

function policyOrChange(value: Json): { policy?: Policy; change?: ChangeInput } {
  const isChange = Array.isArray(value) || (isJsonObject(value) && 'operations' in value);
  return isChange ? { change: changeOf(value) } : { policy: policyOf(value) };
}

function testLines({ commits }: PolicyTest): string[] {
  const decided = (decision: string): typeof commits => commits.filter((each) => each.decision === decision);
  const stopped = commits.filter(({ decision }) => decision !== 'Proceed');
  const rows = stopped.map((each) => [`seq ${each.seq}`, each.decision, each.detail ?? each.rule ?? '']);
  return [
    ...table(rows),
    `The policy is valid. Of the last ${count(commits.length, 'commit')}, it would reject ${decided('Reject').length} and hold ${decided('Quarantine').length}.`,
  ];
}

async function testPolicy(cli: Cli, name: string, file: string, options: TestOptions): Promise<void> {
  const { policy, change: inFile } = await readJson(cli.io, policyFile(file), policyOrChange);
  if (inFile && options.change) throw new UsageError('With --change, the other file must hold a policy.');
  const change = options.change === undefined ? inFile : await readJson(cli.io, options.change, changeOf);
  const branch = await cli.branch(name);
  if (change || !policy) return reportPreview(cli, await branch.preview(change ?? {}, { policy }));
  const test = await branch.testPolicy(policy, { limit: options.limit });
  cli.out.result(test, () => testLines(test));
}

/** `ck migrate --allow` lists migrators in the policy, so a file written before that lacks them. */
async function droppedMigrators(branch: Branch, { migrators: kept = [] }: Policy): Promise<string[]> {
  return (await readableRules(branch))?.policy.migrators?.filter((digest) => !kept.includes(digest)) ?? [];
}

async function setPolicy(cli: Cli, name: string, file: string, options: ExpectOptions): Promise<void> {
  const policy = await readJson(cli.io, policyFile(file), policyOf);
  const branch = await cli.branch(name);
  const dropped = await droppedMigrators(branch, policy);
  const done = [`The policy now has ${count(policy.rules.length, 'rule')}.`];
  if (dropped.length > 0)
    done.push(
      `It no longer allows ${count(dropped.length, 'migrator')}. To use one again, pass --allow, or list it in "migrators":`,
      ...indent(dropped),
    );
  reportOutcome(cli, await branch.setPolicy(policy, options), { done });
}

export const policyCommands: CommandGroup = (program, cli) => {
  const group = command(program, 'policy', 'Set, show and try the rules that decide changes.', [
    'ck policy test ada/main policy.json',
    'ck policy set ada/main policy.json',
  ]);

  withExpect(
    command(
      group,
      'set <branch> <file>',
      "Replace a branch's policy. In place of a file, name a ready one: review-profile, hold-mass-deletions or approve-effects.",
      [
        'ck policy set ada/main policy.json',
        'ck policy set ada/main review-profile',
        `echo '{"rules":[{"name":"deletes","when":"changes.exists(c, c.op == \\"delete\\")","decision":"Quarantine"}]}' | ck policy set ada/main -`,
      ],
    ),
  ).action((name: string, file: string, options: ExpectOptions) => setPolicy(cli, name, file, options));

  command(group, 'show <branch>', 'Print the policy, in the form that `ck policy set` takes.', [
    'ck policy show ada/main > policy.json',
  ]).action(async (name: string) => cli.out.document((await (await cli.branch(name)).rules()).policy));

  command(
    group,
    'test <branch> <file>',
    'Try a policy on the latest commits, or on a change. If the file holds a change, the current policy judges it. Nothing is recorded.',
    ['ck policy test ada/main policy.json', 'ck policy test ada/main policy.json --change change.json'],
  )
    .option('--change <file>', 'judge this change in place of past commits')
    .option('--limit <n>', 'how many commits to judge', positiveNumber)
    .action((name: string, file: string, options: TestOptions) => testPolicy(cli, name, file, options));
};
