import { decodeJson } from '#canon';
import {
  commandSchema,
  KernelError,
  LIMITS,
  parseOrThrow,
  requireDeployment,
  signObject,
  type Command,
  type Did,
  type Envelope,
  type Fact,
  type Maintenance,
} from '#protocol';
import type { Stream } from '../branch.js';
import { INTERPRETER_VERSION, type KernelEnv } from '../env.js';
import type { MaintenanceEvent } from '../events/types.js';

const PRUNE_EVERY = 64;

export interface SignedCommand<C extends Command = Command> {
  readonly principal: Did;
  readonly command: C;
  readonly envelope: Envelope<'ck-command'>;
}

export function readCommand(envelope: Envelope<'ck-command'>, deployment: string): SignedCommand {
  const command = parseOrThrow(commandSchema, decodeJson(envelope.payload), 'The command');
  requireDeployment(command.deployment, deployment);
  return { principal: envelope.header.kid, command, envelope };
}

const keyOf = (principal: Did, id: string): string => `${principal} ${id}`;

/** The revision at which this command was applied before, if it was. Its deadline ends every other replay. */
export function admitCommand(
  stream: Stream,
  { principal, command }: SignedCommand,
  time: number,
): number | undefined {
  const prior = stream.commands.get(keyOf(principal, command.id));
  if (prior) return prior.revision;
  if (command.deadline <= time) {
    throw new KernelError(
      'ExpiredCommand',
      "The command's deadline has passed. Check the clock, and sign it again.",
    );
  }
  if (command.deadline - time <= LIMITS.commandLifetimeMs) return undefined;
  throw new KernelError(
    'InvalidInput',
    `A command's deadline may be up to ${LIMITS.commandLifetimeMs / 60_000} minutes ahead. Check the clock, and sign it again.`,
  );
}

export function rememberCommand<S extends Stream>(stream: S, { command, time, revision }: Maintenance): S {
  if (!command) return { ...stream, time };
  let commands = stream.commands.set(keyOf(command.principal, command.id), {
    deadline: command.deadline,
    revision,
  });
  if (commands.size % PRUNE_EVERY === 0) commands = commands.filter(({ deadline }) => deadline > time);
  return { ...stream, time, commands };
}

export function recordFact(
  stream: Stream & { name: string },
  fact: Fact,
  time: number,
  env: KernelEnv,
  cause?: SignedCommand,
): MaintenanceEvent {
  const command = cause && {
    principal: cause.principal,
    id: cause.command.id,
    deadline: cause.command.deadline,
  };
  const body = {
    deployment: env.trust.deployment,
    target: stream.name,
    revision: stream.revision,
    time,
    interpreter: INTERPRETER_VERSION,
    command,
    fact,
  };
  const record = signObject('MaintenanceV1', body, env.signers.allocator).value;
  return { type: 'Maintenance', record, envelope: cause?.envelope };
}

export function requireVersion(what: string, replaces: number | null, current: number | null): void {
  if (replaces === current) return;
  throw new KernelError(
    'VersionConflict',
    `The ${what} changed meanwhile. Read the current version, and try again.`,
  );
}
