import { Map, Set } from 'immutable';
import {
  DEFAULT_GENESIS,
  digestOf,
  hasRole,
  KernelError,
  LIMITS,
  type Authority,
  type BranchName,
  type CommandOf,
  type Did,
  type Fact,
  type FactOf,
  type Trust,
} from '#protocol';
import type { Branch, Stream } from '../branch.js';
import type { KernelEvent } from '../events/types.js';
import { policyProblem } from '../policy/index.js';
import { rememberCommand, requireVersion } from './record.js';

/** Every creation context copies the list, and must fit one event. */
const REVOKED_PER_SUBJECT = 4000;

/** The fold of a subject's stream: who may create its branches, and how they start. */
export interface Subject extends Stream {
  readonly name: string;
  readonly version: number;
  readonly creators: readonly Did[];
  readonly genesis: Authority;
  readonly revoked: Set<Did>;
  /** Every branch whose creation began, so that a revocation can reach them all. */
  readonly branches: Set<BranchName>;
}

export function emptySubject(name: string): Subject {
  const stream = { revision: 0, time: 0, commands: Map<string, never>() };
  return {
    ...stream,
    name,
    version: 0,
    creators: [],
    genesis: DEFAULT_GENESIS,
    revoked: Set(),
    branches: Set(),
  };
}

function applySubjectFact(subject: Subject, fact: Fact): Subject {
  const version = subject.version + 1;
  if (fact.type === 'BranchRegistered') return { ...subject, branches: subject.branches.add(fact.branch) };
  if (fact.type === 'Revoked') return { ...subject, version, revoked: subject.revoked.add(fact.principal) };
  if (fact.type === 'SubjectConfigured')
    return { ...subject, version, creators: fact.creators, genesis: fact.genesis };
  throw new Error(`${fact.type} belongs on a branch's stream.`);
}

export function evolveSubject(subject: Subject, event: KernelEvent): Subject {
  if (event.type !== 'Maintenance') throw new Error(`${event.type} belongs on a branch's stream.`);
  const next = rememberCommand(applySubjectFact(subject, event.record.fact), event.record);
  return { ...next, revision: subject.revision + 1 };
}

function lockOutProblem({ grants }: Authority): string | undefined {
  const whole = grants.some(
    ({ principal, actions, expiresAt }) =>
      principal === 'admin' && actions.includes('*') && expiresAt === undefined,
  );
  return whole
    ? undefined
    : 'A genesis profile must grant "*" to "admin" without expiry, or nobody could mend its branches. Add that grant.';
}

export function decideSubjectCommand(
  subject: Subject,
  principal: Did,
  command: CommandOf<'ConfigureSubject' | 'RevokeOnSubject'>,
  trust: Trust,
  time: number,
): Fact {
  if (!hasRole(trust, principal, 'admin', time)) {
    throw new KernelError('Forbidden', "Only an admin can change a subject's rules. Use the admin key.");
  }
  requireVersion('subject', command.replaces, subject.version);
  if (command.type === 'ConfigureSubject') {
    const problem = lockOutProblem(command.genesis) ?? policyProblem(command.genesis.policy);
    if (problem !== undefined) throw new KernelError('InvalidInput', problem);
    return { type: 'SubjectConfigured', creators: command.creators, genesis: command.genesis };
  }
  if (hasRole(trust, command.principal, 'admin', time)) {
    throw new KernelError('InvalidInput', 'An admin key is ended in trust.json. Run `ck key rotate admin`.');
  }
  if (subject.revoked.size >= REVOKED_PER_SUBJECT) {
    throw new KernelError(
      'TooLarge',
      `A subject may revoke up to ${REVOKED_PER_SUBJECT} keys. Revoke on its branches.`,
    );
  }
  return { type: 'Revoked', principal: command.principal, permanent: true };
}

/** The first step of a creation. It gives no fact if the branch is registered already. */
export function registerBranch(
  subject: Subject,
  principal: Did,
  branch: BranchName,
  trust: Trust,
  time: number,
): Fact | undefined {
  const listed = subject.creators.includes(principal) && !subject.revoked.has(principal);
  if (listed || hasRole(trust, principal, 'admin', time)) {
    return subject.branches.has(branch) ? undefined : { type: 'BranchRegistered', branch };
  }
  throw new KernelError(
    'Forbidden',
    `This key may not create branches of ${JSON.stringify(subject.name)}. An admin can create the branch with --writer, or run \`ck subject allow\`.`,
  );
}

/** The second step: the subject's rules as the branch's ξ. One that is current and far from expiry is reused. */
export function openCreation(
  branch: Branch,
  subject: Subject,
  deployment: string,
  time: number,
): FactOf<'CreationOpened'> {
  if (branch.accepted) {
    throw new KernelError(
      'AlreadyExists',
      `The branch ${JSON.stringify(branch.name)} exists. Choose another name.`,
    );
  }
  const { value, digest } = branch.context ?? {};
  const lifetime = LIMITS.creationContextLifetimeMs;
  if (value && digest && value.subjectVersion >= subject.version && value.expiresAt - time > lifetime / 2) {
    return { type: 'CreationOpened', context: value, digest };
  }
  const context = {
    deployment,
    branch: branch.name,
    revision: branch.revision,
    subjectVersion: subject.version,
    creators: [...subject.creators],
    genesis: subject.genesis,
    revoked: [...subject.revoked].sort(),
    expiresAt: time + lifetime,
  };
  return { type: 'CreationOpened', context, digest: digestOf('CreationContextV1', context) };
}
