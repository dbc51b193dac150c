import {
  admitCommand,
  closeOldScopes,
  decideCommand,
  decideSubjectCommand,
  emptySubject,
  openCreation,
  readCommand,
  recordFact,
  registerBranch,
  trimScope,
  type Branch,
  type MaintenanceEvent,
  type SignedCommand,
  type Stream,
  type Subject,
} from '#kernel';
import {
  canonicalJson,
  firstSegment,
  joinEnvelope,
  parseEnvelope,
  type Fact,
  type Maintenance,
  type Trust,
} from '#protocol';
import { Mismatch, recordedEnv, requireSame, type Context } from './recorded.js';

function replayRecord(
  stream: Stream & { name: string },
  { record, envelope }: MaintenanceEvent,
  context: Context,
  decide: (signed: SignedCommand | undefined, time: number) => Fact | undefined,
): void {
  const signed =
    envelope && readCommand(parseEnvelope('ck-command', joinEnvelope(envelope)), context.trust.deployment);
  // Automatic retention reads no clock.
  const time = signed ? Math.max(record.time, stream.time) : stream.time;
  if (signed && admitCommand(stream, signed, time) !== undefined)
    throw new Mismatch('The command had been applied before.');
  const fact = decide(signed, time);
  if (!fact) throw new Mismatch(`Nothing here calls for ${record.fact.type}.`);
  const env = recordedEnv(context, [time], { allocator: record });
  requireSame(record, recordFact(stream, fact, time, env, signed).record);
}

function retention(branch: Branch, fact: Fact, previous: Fact | undefined): Fact | undefined {
  if (previous?.type === 'Allocated') return closeOldScopes(branch, previous);
  if (fact.type === 'Reclaimed') return trimScope(branch, fact.scope);
  return fact.type === 'ScopesClosed' ? trimScope(branch, fact.scopes[0] ?? '') : undefined;
}

/** The subject's rules are on another stream, so the copy in the record stands for them. */
function creation(
  branch: Branch,
  { fact }: Maintenance,
  by: string,
  trust: Trust,
  time: number,
): Fact | undefined {
  if (fact.type !== 'CreationOpened') return undefined;
  const { subjectVersion: version, creators, genesis, revoked } = fact.context;
  const empty = emptySubject(firstSegment(branch.name));
  const subject = { ...empty, version, creators, genesis, revoked: empty.revoked.union(revoked) };
  // A context that is reused may be newer than the rules that let this command in.
  if (canonicalJson(fact.context) !== canonicalJson(branch.context?.value ?? null))
    registerBranch(subject, by, branch.name, trust, time);
  return openCreation(branch, subject, trust.deployment, time);
}

/** `previous` is the fact of the event just before, if that was maintenance. */
export function replayBranchRecord(
  branch: Branch,
  event: MaintenanceEvent,
  previous: Fact | undefined,
  context: Context,
): void {
  const { trust } = context;
  replayRecord(branch, event, context, (signed, time) => {
    if (!signed) return retention(branch, event.record.fact, previous);
    const { command, principal } = signed;
    if (!('branch' in command) || command.branch !== branch.name) return undefined;
    if (command.type === 'OpenCreation') return creation(branch, event.record, principal, trust, time);
    return decideCommand(branch, principal, command, trust, time);
  });
}

export function replaySubjectRecord(subject: Subject, event: MaintenanceEvent, context: Context): void {
  replayRecord(subject, event, context, (signed, time) => {
    if (!signed) return undefined;
    const { command, principal } = signed;
    if ('subject' in command && command.subject === subject.name)
      return decideSubjectCommand(subject, principal, command, context.trust, time);
    if (command.type !== 'OpenCreation' || firstSegment(command.branch) !== subject.name) return undefined;
    return registerBranch(subject, principal, command.branch, context.trust, time);
  });
}
