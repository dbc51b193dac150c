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

/** How far an import has got. `stopped` is the batch that has not committed. */
interface Tally {
  imported: number;
  total: number;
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

function tallyLines({ imported, total, batches, stopped }: Tally, outcome?: Outcome): string[] {
  if (!stopped) return [`Imported ${count(total, 'record')} in ${count(batches, 'commit')}.`];
  const { firstLine, lastLine } = stopped;
  // A held batch is committed by its approval, so the import goes on after it.
  const resume = outcome?.disposition === 'Quarantine' ? lastLine + 1 : firstLine;
  return [
    `Imported ${imported} of ${count(total, 'record')}, then stopped at the batch of lines ${firstLine} to ${lastLine}.`,
    `No later line was sent. To go on, add --from-line ${resume}.`,
  ];
}

async function importFile(cli: Cli, name: string, file: string, options: ImportOptions): Promise<void> {
  const all = await readInput(cli.io, file, readRecords);
  const records = all.filter(({ line }) => line >= (options.fromLine ?? 0));
  const batches = batchesOf(records, Math.min(options.batch, LIMITS.operations));
  const tally: Tally = { imported: 0, total: records.length, batches: 0 };
  const branch = await cli.branch(name);
  await branch.show();
  if (options.dryRun || records.length === 0) {
    const found = `${count(records.length, 'record')} in ${count(batches.length, 'batch', 'batches')}`;
    return cli.out.result(tally, () => [`Found ${found}. Nothing was written.`]);
  }
  try {
    const outcome = await withProgress(cli.io, 'Importing', (report) =>
      sendBatches(cli, branch, batches, options, tally, report),
    );
    if (outcome) reportOutcome(cli, outcome, { notes: tallyLines(tally, outcome), extra: tally });
  } catch (error) {
    cli.out.lines(tallyLines(tally));
    cli.exitCode = reportError(cli.out, error, tally);
  }
}

export const importCommand: CommandGroup = (program, cli) => {
  const importer = command(
    program,
    'import <branch> <file>',
    'Load records from {"path", "value"} lines. The whole file, or - for standard input, is checked first. Each batch is one commit.',
    ['ck import ada/main memories.jsonl', 'ck import ada/main memories.jsonl --from-line 2001'],
  );
  withEvidence(withExpectAndNote(importer))
    .option('--batch <n>', 'at most this many records in one commit', positiveNumber, 1000)
    .option('--from-line <n>', 'pass over the lines before this one', positiveNumber)
    .option('--dry-run', 'only check the file')
    .action((name: string, file: string, options: ImportOptions) => importFile(cli, name, file, options));
};
