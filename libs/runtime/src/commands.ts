import {
  admitCommand,
  branchStream,
  closeOldScopes,
  decideCommand,
  decideSubjectCommand,
  openCreation,
  readClock,
  readCommand,
  recordFact,
  registerBranch,
  subjectStream,
  type Branch,
  type KernelEnv,
  type SignedCommand,
  type Stream,
  type Subject,
} from '#kernel';
import { firstSegment, KernelError, openEnvelope, type Fact, type Maintenance } from '#protocol';
import type { RuntimeContext } from './context.js';
import { readEvent } from './events.js';
import type { StreamWriter } from './stream-writer.js';

interface Target<S extends Stream & { name: string }> {
  readonly stream: string;
  readonly writer: StreamWriter<S>;
  decide(state: S, env: KernelEnv, time: number): Fact;
  /** What automatic retention does in the same append. */
  followUp?(state: S, fact: Fact): Fact | undefined;
}

const reusedId = (): KernelError =>
  new KernelError('IdReuseConflict', 'This id was used for another command. Sign it again with a new id.');

/** A command that was applied before gets the record of that time. */
async function apply<S extends Stream & { name: string }>(
  context: RuntimeContext,
  signed: SignedCommand,
  target: Target<S>,
): Promise<Maintenance> {
  const answer = await target.writer.run((turn) => {
    const env = context.envFor(turn.state);
    const time = readClock(env, turn.state.time);
    const prior = admitCommand(turn.state, signed, time);
    if (prior !== undefined) return prior;
    const event = recordFact(turn.state, target.decide(turn.state, env, time), time, env, signed);
    turn.emit(event);
    const next = target.followUp?.(turn.state, event.record.fact);
    if (next) turn.emit(recordFact(turn.state, next, time, env));
    return event.record;
  }, 'urgent');
  if (typeof answer !== 'number') return answer;
  const prior = await readEvent(context.log, target.stream, answer);
  if (prior?.type === 'Maintenance' && prior.envelope?.signature === signed.envelope.signature)
    return prior.record;
  throw reusedId();
}

/** A creation registers on its subject first, so that a later revocation there can find the branch. */
function register(context: RuntimeContext, signed: SignedCommand, branch: string): Promise<Subject> {
  return context.subject(firstSegment(branch)).run((turn) => {
    const env = context.envFor(turn.state);
    const time = readClock(env, turn.state.time);
    const prior = admitCommand(turn.state, signed, time);
    const fact = registerBranch(turn.state, signed.principal, branch, env.trust, time);
    if (fact && prior !== undefined) throw reusedId();
    if (fact) turn.emit(recordFact(turn.state, fact, time, env, signed));
    return turn.state;
  }, 'urgent');
}

export async function submitCommand(context: RuntimeContext, text: string): Promise<Maintenance> {
  const { trust, verify } = context.env();
  const signed = readCommand(openEnvelope('ck-command', text, verify), trust.deployment);
  const { principal, command } = signed;
  context.charge(principal, text.length);
  if ('subject' in command) {
    return apply(context, signed, {
      stream: subjectStream(command.subject),
      writer: context.subject(command.subject),
      decide: (subject, env, time) => decideSubjectCommand(subject, principal, command, env.trust, time),
    });
  }
  let decide: Target<Branch>['decide'];
  if (command.type === 'OpenCreation') {
    const subject = await register(context, signed, command.branch);
    decide = (branch, _, time) => openCreation(branch, subject, trust.deployment, time);
  } else decide = (branch, env, time) => decideCommand(branch, principal, command, env.trust, time);
  return apply(context, signed, {
    stream: branchStream(command.branch),
    writer: context.branches.writer(command.branch),
    decide,
    followUp: (branch, fact) => (fact.type === 'Allocated' ? closeOldScopes(branch, fact) : undefined),
  });
}
