import { KernelError, parseOrThrow, trustSchema } from '#protocol';
import type { Finding, Report } from '#verify';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { EXIT } from '../errors.js';
import { fileLabel, readJson, streamInput } from '../files.js';
import { withProgress } from '../progress.js';
import { count, table } from '../text.js';

interface Options {
  trust?: string;
  since?: string;
  receipt?: string;
}

async function earlierCheckpoint(cli: Cli, file: string): Promise<string> {
  const { checkpointIn } = await import('#verify');
  const note = await checkpointIn(streamInput(cli.io, file));
  if (note !== undefined) return note;
  throw new KernelError(
    'InvalidInput',
    `${fileLabel(file)} holds no checkpoint. Give --since an earlier export.`,
  );
}

function explained({ line, revision, reason }: Finding): string {
  const place = [line !== undefined && `line ${line}`, revision !== undefined && `event ${revision}`];
  return place.some(Boolean) ? `At ${place.filter(Boolean).join(', ')}: ${reason}` : reason;
}

function summary({ ok, findings, problem, branch, id, head, events }: Report): string[] {
  const what = id === undefined ? count(events, 'event') : `the receipt ${id}`;
  const upTo = id === undefined && head ? `, up to head ${head.seq} (${head.digest})` : '';
  return [
    ok ? `Verified ${what} of ${branch}${upTo}.` : `Not verified. ${problem ? explained(problem) : ''}`,
    ...table(
      Object.entries(findings).map(([level, finding]) => [
        `  ${level.charAt(0).toUpperCase()}${level.slice(1)}`,
        finding.status,
        explained(finding),
      ]),
    ),
    ...(problem?.level === 'attested' ? ["Check that trust.json is this deployment's, and its latest."] : []),
  ];
}

export const verifyCommand: CommandGroup = (program, cli) => {
  command(
    program,
    'verify <file>',
    'Check an export, a receipt or an outcome offline. It exits with 1 unless all that the file claims holds.',
    [
      'ck verify ada.ndjson --trust trust.json',
      'ck verify today.ndjson --trust trust.json --since last-week.ndjson',
      'ck verify ada.ndjson --trust trust.json --receipt outcome.json',
    ],
  )
    .option('--trust <file>', "the deployment's trust.json (default: the data folder's)")
    .option('--since <file>', 'an earlier export or checkpoint, which this export must extend')
    .option('--receipt <file>', 'a receipt or outcome, which this export must hold')
    .action(async (file: string, options: Options) => {
      const { verify } = await import('#verify');
      const trust =
        options.trust === undefined
          ? cli.folder.trust()
          : await readJson(cli.io, options.trust, (value) => parseOrThrow(trustSchema, value, 'The trust'));
      const since = options.since === undefined ? undefined : await earlierCheckpoint(cli, options.since);
      const receipt =
        options.receipt === undefined ? undefined : await readJson(cli.io, options.receipt, (value) => value);
      const report = await withProgress(cli.io, 'Verifying', (onProgress) =>
        verify(streamInput(cli.io, file), trust, { since, receipt, onProgress }),
      );
      cli.out.result(report, () => summary(report));
      if (!report.ok) cli.exitCode = EXIT.error;
    });
};
