import type { LogEntry } from '#protocol';
import { LIMIT_OPTION, wholeNumber } from '../arguments.js';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { EXIT } from '../errors.js';
import { checkLineage, type Lineage } from '../lineage.js';
import { shortHead } from '../outcomes.js';
import { withProgress } from '../progress.js';
import { count, indent, time } from '../text.js';

const SHOWN_PATHS = 3;
const AUTHORITY_CHANGES = { grant: 'made a grant', withdraw: 'withdrew a grant', policy: 'set the policy' };

interface LogOptions {
  path?: string;
  author?: string;
  before?: number;
  limit?: number;
}

function originOf(cli: Cli, { auxRef, writer, epoch }: LogEntry): string[] {
  switch (auxRef.type) {
    case 'Genesis':
      return auxRef.source ? [`forked from ${auxRef.source.branch}@${auxRef.source.head.seq}`] : [];
    case 'Merge':
      return [`merged ${auxRef.source.branch}@${auxRef.source.head.seq}`];
    case 'Restoration':
      return [`restored from seq ${auxRef.checkpoint.seq}`];
    case 'Handoff':
      return [`${cli.nameOf(writer)} writes from epoch ${epoch}`];
    default:
      return [];
  }
}

function entryLines(cli: Cli, entry: LogEntry): string[] {
  const { head, author, reviewer, changed, effects, schemas, authority, note } = entry;
  const paths = entry.paths.slice(0, SHOWN_PATHS);
  const more = changed > paths.length ? ` and ${changed - paths.length} more` : '';
  const approved = reviewer === undefined ? '' : `, approved by ${cli.nameOf(reviewer)}`;
  const done = [
    ...(changed === 0 ? [] : [`changed ${paths.join(', ')}${more}`]),
    ...(schemas === 0 ? [] : [`set ${count(schemas, 'schema')}`]),
    ...authority.map((op) => AUTHORITY_CHANGES[op]),
    ...(effects === 0 ? [] : [count(effects, 'effect')]),
  ];
  return [
    `${shortHead(head)}  ${time(entry.time)}  ${entry.kind} by ${cli.nameOf(author)}${approved}`,
    ...indent([
      ...originOf(cli, entry),
      ...(note === undefined ? [] : [`note: ${note}`]),
      ...(done.length === 0 ? ['no record changed'] : done),
    ]),
  ];
}

function verdict(found: Lineage, commits: number): string {
  if (found.lineage === 'broken') {
    return `The lineage is BROKEN at seq ${found.brokenAt}: that commit is not the one that follows from the head. Run \`ck fsck\`.`;
  }
  return found.lineage === 'unbroken'
    ? `The lineage is unbroken: ${count(commits, 'commit')}, from the genesis to the head.`
    : `${count(commits, 'commit')} shown. Others are left out, so the lineage was not checked in full.`;
}

export const logCommand: CommandGroup = (program, cli) => {
  command(program, 'log <branch>', 'List commits, newest first, and check their lineage.', [
    'ck log ada/main',
    'ck log ada/main --path memory/city --author scraper',
  ])
    .option('--path <prefix>', 'only commits that changed a record at or under this path')
    .option('--author <name>', 'only commits by this key')
    .option('--before <seq>', 'only commits before this one', wholeNumber)
    .option(...LIMIT_OPTION)
    .action(async (name: string, options: LogOptions) => {
      const branch = await cli.branch(name);
      const head = await branch.head();
      const before = Math.min(options.before ?? Infinity, head.seq + 1);
      const commits: LogEntry[] = [];
      await withProgress(cli.io, 'Reading the log', async (report) => {
        for await (const entry of branch.log({ ...options, before })) report(commits.push(entry));
      });
      const found = checkLineage(commits, head);
      if (found.lineage === 'broken') cli.exitCode = EXIT.error;
      cli.out.result({ branch: branch.name, head, ...found, commits }, () => [
        ...commits.flatMap((entry) => entryLines(cli, entry)),
        verdict(found, commits.length),
      ]);
    });
};
