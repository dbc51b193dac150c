import { Argument, Option, type Command } from 'commander';
import { PROJECTION_NAMES, type OutboxEntry, type ProjectionName, type Status } from '#protocol';
import { LIMIT_OPTION } from '../arguments.js';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { EXIT } from '../errors.js';
import { withProgress } from '../progress.js';
import { count, table, time } from '../text.js';

interface EffectFilter {
  connector?: string;
  branch?: string;
}

async function replay(cli: Cli, names: ProjectionName[], { check }: { check?: boolean }): Promise<void> {
  const client = await cli.client();
  const result = await withProgress(cli.io, check ? 'Checking' : 'Replaying', (report) =>
    client.replay(names, { check, onProgress: ({ events, total }) => report(events, total) }),
  );
  const { projections, events, difference } = result;
  if (difference) cli.exitCode = EXIT.error;
  cli.out.result({ ok: !difference, ...result }, () => {
    const source = `${count(events, 'event')} of the log`;
    if (!check) return [`Rebuilt ${projections.join(', ')} from ${source}.`];
    if (!difference)
      return [`No difference: ${projections.join(', ')} match a fresh rebuild from ${source}.`];
    return [
      `The projection ${difference.projection} is not what the log gives: ${difference.detail}`,
      'Run `ck replay` to rebuild it.',
    ];
  });
}

function statusLines({ projections, stopped, outbox }: Status): string[] {
  return [
    ...table([
      ['PROJECTION', 'EVENTS', 'BEHIND', ''],
      ...projections.map(({ name, events, lag, rebuilt }) => [
        name,
        events,
        lag.events === 0 ? 0 : `${lag.events}${lag.more ? '+' : ''} (${Math.round(lag.ms / 1000)}s)`,
        rebuilt === undefined ? '' : `a replay has reached ${rebuilt}`,
      ]),
    ]),
    ...(projections.some(({ lag }) => lag.events > 0)
      ? ['A read catches them up first, so lag costs only time.']
      : []),
    '',
    ...(outbox.length === 0
      ? ['The outbox is empty.']
      : table([
          ['CONNECTOR', 'PENDING', 'PARKED'],
          ...outbox.map(({ connector, pending, parked }) => [connector, pending, parked]),
        ])),
    ...stopped.map(
      ({ stream, revision }) => `A damaged event stops ${stream} at revision ${revision}. Run \`ck fsck\`.`,
    ),
  ];
}

function outboxLines(effects: readonly OutboxEntry[]): string[] {
  if (effects.length === 0) return ['No waiting effect matches.'];
  return table([
    ['ID', 'CONNECTOR', 'COMMIT', 'ACCEPTED', 'STATE', 'FAILURES', 'LAST ERROR'],
    ...effects.map((each) => [
      each.id,
      each.connector,
      `${each.branch}@${each.seq}`,
      time(each.time),
      each.state,
      each.attempts,
      each.error ?? '',
    ]),
  ]);
}

function filtered(made: Command): Command {
  return made
    .option('--connector <name>', "only this connector's")
    .option('--branch <branch>', "only this branch's");
}

export const operationCommands: CommandGroup = (program, cli) => {
  command(program, 'status', 'Show how far the projections lag, and the size of the outbox.', [
    'ck status --url http://127.0.0.1:7420',
  ]).action(async () => {
    const status = await (await cli.client()).status();
    cli.out.result(status, () => statusLines(status));
  });

  command(
    program,
    'replay',
    'Rebuild projections from the log. Reads go on meanwhile, and no effect is sent again.',
    ['ck replay', 'ck replay records lineage --check'],
  )
    .addArgument(new Argument('[projection...]', 'the default is all').choices(PROJECTION_NAMES))
    .option('--check', 'only compare a fresh rebuild with the live ones; exit code 1 if they differ')
    .action((names: ProjectionName[], options: { check?: boolean }) => replay(cli, names, options));

  const outbox = command(program, 'outbox', 'List and retry the effects that are not yet delivered.', [
    'ck outbox list',
  ]);

  filtered(
    command(outbox, 'list', 'List undelivered effects, oldest first.', ['ck outbox list --state parked']),
  )
    .addOption(new Option('--state <state>', 'only these').choices(['pending', 'parked']))
    .option(...LIMIT_OPTION)
    .action(async (options: EffectFilter & { state?: OutboxEntry['state']; limit?: number }) => {
      const effects = await (await cli.client()).outbox.list(options);
      cli.out.result(effects, () => outboxLines(effects));
    });

  filtered(
    command(
      outbox,
      'retry [id...]',
      'Make parked and failing effects due now. A running server delivers them.',
      ['ck outbox retry --connector email'],
    ),
  ).action(async (ids: string[], options: EffectFilter) => {
    const result = await (await cli.client()).outbox.retry({ ...options, ids: ids.length ? ids : undefined });
    cli.out.result(result, () => [`Made ${count(result.retried, 'effect')} due now.`]);
  });
};
