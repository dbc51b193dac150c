import type { Command } from 'commander';
import type { Branch } from '#client';
import { explainLifecycleResult, type LifecycleOutcome } from '#protocol';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { EXIT } from '../errors.js';
import { outcomeLines, reportOutcome } from '../outcomes.js';
import { indent, shellWord } from '../text.js';

interface StepOptions {
  to: string;
  reason?: string;
}

const TARGET = ['--to <name>', "the new writer's key name or did:key"] as const;
const REASON = ['--reason <text>', 'why, for the record'] as const;
const NEXT_STEP: Partial<Record<string, string>> = { Prepared: 'fence', SourceFenced: 'activate' };
const DELEGATES = 'Keys that acted for the old writer need `ck delegate` again.';

function stepLines(cli: Cli, { action, result, revision }: LifecycleOutcome): string[] {
  if (result !== 'Applied' || !revision) {
    const { meaning, remedy } = explainLifecycleResult(result);
    return [`${action} refused: ${meaning} (${result})`, ...indent([remedy])];
  }
  const [source, target] = [cli.nameOf(revision.sourceWriter), cli.nameOf(revision.target)];
  const effect = {
    Prepare: `a handoff from ${source} to ${target} is open.`,
    Fence: `${source} is fenced. Nobody can write until ${target} is activated.`,
    Retarget: `the handoff now goes to ${target}.`,
    Abort: 'the handoff is closed.',
  }[action];
  return [`${action} applied: ${effect}`];
}

function step(
  cli: Cli,
  made: Command,
  take: (handoff: Branch['handoff'], options: StepOptions) => Promise<LifecycleOutcome>,
): Command {
  return made.option(...REASON).action(async (name: string, options: StepOptions) => {
    const outcome = await take((await cli.branch(name)).handoff, options);
    const next = outcome.revision && NEXT_STEP[outcome.revision.state];
    const applied = outcome.result === 'Applied';
    if (!applied) cli.exitCode = EXIT.Reject;
    cli.out.result(outcome, () => [
      ...stepLines(cli, outcome),
      ...(applied && next ? [`Next: ck handoff ${next} ${shellWord(name)}`] : []),
    ]);
  });
}

async function runHandoff(cli: Cli, name: string, { to, reason }: StepOptions): Promise<void> {
  const branch = await cli.branch(name);
  const { done, steps, activation } = await branch.handoff.run(to, { reason });
  const moved = activation?.disposition === 'Commit';
  const refusal = activation && !moved ? activation.disposition : 'Reject';
  cli.exitCode = done ? EXIT.done : EXIT[refusal];
  cli.out.result({ ...activation, done, steps, activation }, () => [
    ...steps.flatMap((each) => stepLines(cli, each)),
    ...(activation ? outcomeLines(activation) : []),
    done ? `${to} is the writer of ${branch.name}.` : 'The handoff is not finished. See `ck branch show`.',
    ...(moved ? [DELEGATES] : []),
  ]);
}

export const handoffCommands: CommandGroup = (program, cli) => {
  const group = command(program, 'handoff', 'Move a branch to a new writer.', [
    'ck handoff run ada/main --to agent2',
  ]);
  const sub = (name: string, description: string, more = ''): Command =>
    command(group, `${name} <branch>`, description, [`ck handoff ${name} ada/main${more}`]);
  const targeted = (name: string, description: string): Command =>
    sub(name, description, ' --to agent2').requiredOption(...TARGET);

  targeted('run', 'Do the whole handoff, from wherever it stands. It needs nothing of the old writer.')
    .option(...REASON)
    .action((name: string, options: StepOptions) => runHandoff(cli, name, options));
  step(cli, targeted('prepare', 'Open a handoff. The writer can still write.'), (handoff, options) =>
    handoff.prepare(options.to, { reason: options.reason }),
  );
  step(cli, sub('fence', 'Stop the old writer, and freeze the branch.'), (handoff, options) =>
    handoff.fence({ reason: options.reason }),
  );
  step(cli, targeted('retarget', 'Give a fenced branch another target.'), (handoff, options) =>
    handoff.retarget(options.to, { reason: options.reason }),
  );
  step(cli, sub('abort', 'Close a handoff that is not fenced yet.'), (handoff, options) =>
    handoff.abort({ reason: options.reason }),
  );
  sub('activate', 'Make the target the writer. Run it as the target or as an admin.').action(
    async (name: string) =>
      reportOutcome(cli, await (await cli.branch(name)).handoff.activate(), {
        done: [`The handoff is complete. ${DELEGATES}`],
      }),
  );
};
