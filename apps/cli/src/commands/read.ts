import type { Branch } from '#client';
import { KernelError, segmentsOf, toName } from '#protocol';
import { LIMIT_OPTION, wholeNumber } from '../arguments.js';
import { differenceLines } from '../changes.js';
import { command, type CommandGroup } from '../command.js';
import { UsageError } from '../errors.js';
import { withProgress, type Report } from '../progress.js';
import { shellWord } from '../text.js';

interface GetOptions {
  at?: number;
  path?: string;
}

interface FilterOptions {
  path?: string;
  limit?: number;
}

async function readAll(branch: Branch, { path: prefix, at }: GetOptions, report: Report): Promise<object> {
  const entries: [string, unknown][] = [];
  for await (const { path, value } of branch.list(prefix, { at })) report(entries.push([path, value]));
  return Object.fromEntries(entries);
}

async function readOne(branch: Branch, given: string, at: number | undefined): Promise<unknown> {
  const path = toName('prefix', given);
  const value = segmentsOf(path).length > 1 ? await branch.get<unknown>(path, { at }) : undefined;
  if (value !== undefined) return value;
  const [below] = await branch.list(path, { at, limit: 1 });
  const remedy = below
    ? `For the records under it, run \`ck get ${shellWord(branch.name)} --path ${shellWord(path)}\`.`
    : `See what there is with \`ck get ${shellWord(branch.name)}\`.`;
  throw new KernelError(
    'NotFound',
    `There is no record ${JSON.stringify(path)} on ${branch.name}. ${remedy}`,
  );
}

export const readCommands: CommandGroup = (program, cli) => {
  command(program, 'get <branch> [path]', "Print a record's value, or all records by path.", [
    'ck get ada/main memory/city',
    'ck get ada/main --path memory/notes --at 3',
  ])
    .option('--at <seq>', 'read at this earlier head', wholeNumber)
    .option('--path <prefix>', 'only the records at or under this path')
    .action(async (name: string, path: string | undefined, options: GetOptions) => {
      if (path !== undefined && options.path !== undefined) {
        throw new UsageError('Give the path of one record, or --path for all under it, not both.');
      }
      const branch = await cli.branch(name);
      cli.out.document(
        await withProgress(cli.io, 'Reading', (report) =>
          path === undefined ? readAll(branch, options, report) : readOne(branch, path, options.at),
        ),
      );
    });

  command(program, 'diff <branch>', 'Show the records that differ between two heads.', [
    'ck diff ada/main 2 5',
    'ck diff ada/main 0 --path profile',
  ])
    .argument('<from>', 'the seq to compare from', wholeNumber)
    .argument('[to]', 'the seq to compare with (default: the head)', wholeNumber)
    .option('--path <prefix>', 'only the records at or under this path')
    .option(...LIMIT_OPTION)
    .action(async (name: string, from: number, to: number | undefined, { path, limit }: FilterOptions) => {
      const branch = await cli.branch(name);
      const end = to ?? (await branch.head()).seq;
      const changes = await withProgress(cli.io, 'Comparing', () => branch.diff(from, end, { path, limit }));
      cli.out.result(changes, () =>
        changes.length === 0 ? ['No records differ.'] : changes.flatMap(differenceLines),
      );
    });

  command(program, 'search <branch> <text...>', 'Find the records that hold every word.', [
    'ck search ada/main dance studio',
    'ck search ada/main Lisbon --path memory --limit 5',
  ])
    .option('--path <prefix>', 'only the records at or under this path')
    .option(...LIMIT_OPTION)
    .action(async (name: string, words: string[], { path, limit }: FilterOptions) => {
      const branch = await cli.branch(name);
      const records = await withProgress(cli.io, 'Searching', () =>
        branch.search(words.join(' '), { path, limit }),
      );
      cli.out.result(records, () =>
        records.length === 0
          ? ['No record holds all of those words.']
          : records.flatMap((each) => [each.path, `    ${JSON.stringify(each.value)}`]),
      );
    });
};
