import { z } from 'zod';
import {
  isJsonObject,
  jsonSchema,
  KernelError,
  parseOrThrow,
  toName,
  type Json,
  type MergePlan,
} from '#protocol';
import { branchAt } from '../arguments.js';
import { andMore, changeLines } from '../changes.js';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { EXIT, UsageError } from '../errors.js';
import { readJson } from '../files.js';
import { reportOutcome } from '../outcomes.js';
import { withProgress } from '../progress.js';
import { count } from '../text.js';
import { withExpectAndNote, type ExpectOptions } from '../write-options.js';

interface MergeOptions extends ExpectOptions {
  from: { from: string; at?: number };
  ours?: string[];
  theirs?: string[];
  resolve?: string;
  dryRun?: boolean;
}

const choiceSchema = z.union([z.enum(['ours', 'theirs']), z.strictObject({ value: jsonSchema })], {
  error: 'Expected "ours", "theirs" or {"value": …}',
});
type Choice = [path: string, choice: z.infer<typeof choiceSchema>];

function choicesIn(value: Json): Choice[] {
  if (!isJsonObject(value)) throw new KernelError('InvalidInput', 'Expected an object from path to choice.');
  return Object.entries(value).map(([path, choice]) => [
    path,
    parseOrThrow(choiceSchema, choice, `The choice for ${JSON.stringify(path)}`),
  ]);
}

async function choicesOf(cli: Cli, { ours = [], theirs = [], resolve }: MergeOptions): Promise<Choice[]> {
  const given = [
    ...(resolve === undefined ? [] : await readJson(cli.io, resolve, choicesIn)),
    ...ours.map((path): Choice => [path, 'ours']),
    ...theirs.map((path): Choice => [path, 'theirs']),
  ];
  const chosen = new Map<string, Choice[1]>();
  for (const [name, choice] of given) {
    const path = toName('path', name);
    if (chosen.has(path)) throw new UsageError(`${JSON.stringify(path)} is resolved twice. Choose once.`);
    chosen.set(path, choice);
  }
  return [...chosen];
}

function conflictLines({ conflicts, conflicted }: MergePlan): string[] {
  const side = (value: Json | undefined): string => JSON.stringify(value) ?? '(no record)';
  return [
    ...conflicts.flatMap(({ path, base, ours, theirs }) => [
      `! ${path}`,
      `    base    ${side(base)}`,
      `    ours    ${side(ours)}`,
      `    theirs  ${side(theirs)}`,
    ]),
    ...andMore(conflicts.length, conflicted),
    `Nothing was merged: both branches changed ${count(conflicted, 'record')}.`,
    conflicted > conflicts.length
      ? 'One merge can settle only as many as are shown. First make some of them equal on both branches.'
      : 'Settle each with --ours PATH, --theirs PATH or --resolve FILE.',
  ];
}

async function merge(cli: Cli, name: string, options: MergeOptions): Promise<void> {
  const { from, dryRun, note, expect } = options;
  const choices = await choicesOf(cli, options);
  const branch = await cli.branch(name);
  const { outcome, ...plan } = await withProgress(cli.io, 'Merging', () =>
    branch.merge({ ...from, resolve: Object.fromEntries(choices), dryRun, note, expect }),
  );
  const source = `${plan.source.branch}@${plan.source.head.seq}`;
  const amount = `${count(plan.changed, 'change')} and ${count(choices.length, 'settled conflict')}`;
  if (outcome) {
    const { head: _before, ...extra } = plan;
    return reportOutcome(cli, outcome, { done: [`Merged ${source}: ${amount}.`], extra });
  }
  if (plan.conflicted > 0) cli.exitCode = EXIT.error;
  cli.out.result(plan, () => {
    if (plan.conflicted > 0) return [...(dryRun ? changeLines(plan) : []), ...conflictLines(plan)];
    if (plan.changed + choices.length === 0) return [`Nothing to merge from ${source}.`];
    return [...changeLines(plan), `Dry run: merging ${source} would bring ${amount}.`];
  });
}

export const mergeCommand: CommandGroup = (program, cli) => {
  withExpectAndNote(
    command(
      program,
      'merge <branch>',
      "Bring in a related branch's changes. While a conflict is open, nothing is merged and the exit code is 1.",
      ['ck merge ada/main --from ada/trial', 'ck merge ada/main --from ada/trial@4 --theirs memory/city'],
    ).requiredOption('--from <branch[@seq]>', 'the branch to take changes from', branchAt),
  )
    .option('--ours <path...>', "keep this branch's record at these paths")
    .option('--theirs <path...>', "take the other branch's record at these paths")
    .option('--resolve <file>', 'a JSON object from path to "ours", "theirs" or {"value": …}')
    .option('--dry-run', 'show the changes and conflicts, and record nothing')
    .action((name: string, options: MergeOptions) => merge(cli, name, options));
};
