import type { Branch } from '#client';
import { KernelError, LIMITS, type Outcome } from '#protocol';
import { positiveNumber } from '../arguments.js';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { reportError } from '../errors.js';
import { readInput } from '../files.js';
import { batchesOf, readRecords, type ImportRecord } from '../import/records.js';
import { reportOutcome } from '../outcomes.js';
import { withProgress, type Report } from '../progress.js';
import { count } from '../text.js';
import {
  requirementsOf,
  withEvidence,
  withExpectAndNote,
  type EvidenceOptions,
  type ExpectOptions,
} from '../write-options.js';

interface ImportOptions extends ExpectOptions, EvidenceOptions {
  batch: number;
  fromLine?: number;
  dryRun?: boolean;
}

/** How many lines an import has committed. `stopped` is the batch that has not committed. */
interface Tally {
  imported: number;
  total: number;
  /** How many different paths the lines have. */
  paths: number;
  batches: number;
  stopped?: { firstLine: number; lastLine: number };
}

async function sendBatches(
  cli: Cli,
  branch: Branch,
  batches: readonly ImportRecord[][],
  options: ImportOptions,
  tally: Tally,
  report: Report,
): Promise<Outcome | undefined> {
  const change = { note: options.note, requirements: requirementsOf(options) };
  let { expect } = options;
  let outcome: Outcome | undefined;
  let interrupted = false;
  const forget = cli.io.onStop(() => (interrupted = true));
  try {
    for (const batch of batches) {
      tally.stopped = { firstLine: batch[0]?.line ?? 0, lastLine: batch.at(-1)?.line ?? 0 };
      if (interrupted) throw new KernelError('Unavailable', 'The import was interrupted.');
      const operations = batch.map(({ path, value }) => ({ op: 'put', path, value }) as const);
      outcome = await branch.propose({ ...change, operations }, { expect });
      if (outcome.disposition !== 'Commit') break;
      expect &&= outcome.head.digest;
      tally.stopped = undefined;
      tally.batches += 1;
      report((tally.imported += batch.length), tally.total);
    }
    return outcome;
  } finally {
    forget();
  }
}

function tallyLines(tally: Tally, all: readonly ImportRecord[][], outcome?: Outcome): string[] {
  const { imported, total, paths, batches, stopped } = tally;
  if (!stopped) {
    const repeats = paths < total ? ` from ${total} lines; where a path repeats, the last line holds` : '';
    return [`Imported ${count(paths, 'record')} in ${count(batches, 'commit')}${repeats}.`];
  }
  const { firstLine, lastLine } = stopped;
  const span = firstLine === lastLine ? `line ${firstLine}` : `lines ${firstLine} to ${lastLine}`;
  // A held batch is committed by its approval, so the import goes on after it.
  const held = outcome?.disposition === 'Quarantine';
  const next = held ? all[batches + 1]?.[0]?.line : firstLine;
  // A line of a memory file may hold several records.
  const unit = all.flat().some(({ line }, at, records) => line === records[at + 1]?.line) ? 'record' : 'line';
  return [
    `Imported ${imported} of ${count(total, unit)}. It stopped at the batch with ${span}, and sent no later one.`,
    ...(next === undefined ? [] : [`To go on${held ? ' after the review' : ''}, add --from-line ${next}.`]),
  ];
}

async function importFile(cli: Cli, name: string, file: string, options: ImportOptions): Promise<void> {
  const all = await readInput(cli.io, file, (bytes) => readRecords(bytes, (text) => cli.out.notice(text)));
  const records = all.filter(({ line }) => line >= (options.fromLine ?? 0));
  const batches = batchesOf(records, Math.min(options.batch, LIMITS.operations));
  const paths = new Set(records.map(({ path }) => path)).size;
  const tally: Tally = { imported: 0, total: records.length, paths, batches: 0 };
  const branch = await cli.branch(name);
  await branch.show();
  if (options.dryRun || records.length === 0) {
    const found = `${count(paths, 'record')} in ${count(batches.length, 'batch', 'batches')}`;
    return cli.out.result(tally, () => [`Found ${found}. Nothing was written.`]);
  }
  try {
    const outcome = await withProgress(cli.io, 'Importing', (report) =>
      sendBatches(cli, branch, batches, options, tally, report),
    );
    if (outcome) reportOutcome(cli, outcome, { notes: tallyLines(tally, batches, outcome), extra: tally });
  } catch (error) {
    cli.out.lines(tallyLines(tally, batches));
    cli.exitCode = reportError(cli.out, error, tally);
  }
}

export const importCommand: CommandGroup = (program, cli) => {
  const importer = command(
    program,
    'import <branch> <file>',
    'Load records from {"path", "value"} lines, or from the MCP memory server\'s file. The whole file, or - for standard input, is checked first. Each batch is one commit.',
    ['ck import ada/main memories.jsonl', 'ck import ada/main memories.jsonl --from-line 2001'],
  );
  withEvidence(withExpectAndNote(importer))
    .option('--batch <n>', 'at most this many records in one commit', positiveNumber, 1000)
    .option('--from-line <n>', 'pass over the lines before this one', positiveNumber)
    .option('--dry-run', 'only check the file')
    .action((name: string, file: string, options: ImportOptions) => importFile(cli, name, file, options));
};
