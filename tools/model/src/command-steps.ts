import {
  admitCommand,
  decideCommand,
  emptySubject,
  evolve,
  openCreation,
  readCommand,
  recordFact,
} from '#kernel';
import type { Branch, SignedCommand } from '#kernel';
import { KernelError, parseId, toUtf8, type CommandOf, type Fact } from '#protocol';
import { BRANCH, CAST, DEPLOYMENT, EARLY, envAt, LATE, SUBJECT, TRUST, type Name } from './cast.js';
import { ATTESTED_ID, DEPENDENCY, GENESIS } from './rules.js';
import { answerOf, demand } from './violation.js';
import {
  known,
  latestLease,
  outcomeOfId,
  type Lease,
  type Ledger,
  type Move,
  type Step,
  type World,
} from './world.js';

type Used = 'Allocate' | 'Delegate' | 'Revoke' | 'SetDependency' | 'Reclaim';
type Body = { [T in Used]: Omit<CommandOf<T>, 'deployment' | 'branch' | 'id' | 'deadline'> }[Used];

/** The revision serves as the command's id, so each command has a new one. */
function signCommand({ branch, clock }: World, by: Name, body: Body): SignedCommand<CommandOf<Used>> {
  const id = String(branch.revision).padStart(32, '0');
  const text = JSON.stringify({
    deployment: DEPLOYMENT,
    branch: BRANCH,
    id,
    deadline: clock + 1000,
    ...body,
  });
  const header = { typ: 'ck-command', alg: 'EdDSA', kid: CAST[by].key } as const;
  const envelope = { header, protected: '', payload: toUtf8(text), signature: '' };
  return readCommand(envelope, DEPLOYMENT) as SignedCommand<CommandOf<Used>>;
}

/** Throws the kernel's refusal. `change` is what the command must do to the ledger. */
export function command(world: World, by: Name, body: Body, change: (fact: Fact) => Partial<Ledger>): World {
  const { clock } = world;
  const signed = signCommand(world, by, body);
  const prior = admitCommand(world.branch, signed, clock);
  const fact = decideCommand(world.branch, signed.principal, signed.command, TRUST, clock);
  const branch = evolve(world.branch, recordFact(world.branch, fact, clock, envAt(clock), signed));
  demand(
    prior === undefined && admitCommand(branch, signed, clock) === world.branch.revision,
    'Owner-bound stable outcome',
    'A command must run once, and its replay must find that run.',
  );
  return { ...world, branch, ledger: { ...world.ledger, time: clock, ...change(fact) } };
}

export function allocate(world: World, owner: Name): World {
  const { leases, epoch, handoff, writer } = world.ledger;
  return command(world, owner, { type: 'Allocate' }, (fact) => {
    const scope = fact.type === 'Allocated' ? fact.scope : '';
    demand(!leases.some((lease) => lease.scope === scope), 'Safe reclamation', 'A scope was issued twice.');
    const actsFor = writer ?? handoff?.target ?? owner;
    return {
      leases: [...leases, { owner, writer: actsFor, epoch, scope, proposalsFrom: 0, effectsFrom: 0 }],
    };
  });
}

/** Copies the subject's rules into the branch's stream. Fewer creators stand for a later version of them. */
export function openContext(
  branch: Branch,
  creators: Name[],
  time: number,
): { branch: Branch; context: Ledger['context'] } {
  const keys = creators.map((name) => CAST[name].key);
  const subject = { ...emptySubject(SUBJECT), version: 3 - keys.length, creators: keys, genesis: GENESIS };
  const fact = openCreation(branch, subject, DEPLOYMENT, time);
  return {
    branch: evolve(branch, recordFact(branch, fact, time, envAt(time))),
    context: { digest: fact.digest, creators, expiresAt: fact.context.expiresAt },
  };
}

function dropCreator(world: World): Move | undefined {
  const { ledger, clock } = world;
  if (ledger.head || ledger.context.creators.length === 1) return undefined;
  const { branch, context } = openContext(world.branch, ['w0'], clock);
  return {
    outcome: 'Context replaced',
    next: { ...world, branch, ledger: { ...ledger, context, time: clock } },
  };
}

function revoke(world: World): Move | undefined {
  const { ledger } = world;
  if (ledger.revoked || !latestLease(ledger, 'mallory')) return undefined;
  const body = { type: 'Revoke', principal: CAST.mallory.key, permanent: false, replaces: 0 } as const;
  const next = command(world, 'admin', body, () => ({ revoked: true, versions: ledger.versions + 1 }));
  return { outcome: 'Key revoked', next };
}

export function publishDependency(world: World): World {
  const { dependency } = world.ledger;
  const version = dependency + 1;
  const body = { type: 'SetDependency', name: DEPENDENCY, version, replaces: dependency || null } as const;
  return command(world, 'admin', body, () => ({ dependency: version }));
}

/** Only while a proposal could still tell, since it would otherwise add states that all act alike. */
function raiseDependency(world: World): Move | undefined {
  const { ledger } = world;
  const { scope } = known(latestLease(ledger, 'w0'), 'allocation');
  if (ledger.dependency !== 1 || outcomeOfId(ledger, scope, ATTESTED_ID)) return undefined;
  return { outcome: 'Dependency raised', next: publishDependency(world) };
}

/** Just past w0's gapless run of decided ids, and past its accepted effects. */
function finalMarks(ledger: Ledger, { scope, effectsFrom }: Lease): { proposals: number; effects: number } {
  let proposals = 0;
  while (outcomeOfId(ledger, scope, proposals)) proposals += 1;
  const accepted = ledger.effects.map(parseId).filter((id) => id.scope === scope);
  return { proposals, effects: Math.max(effectsFrom, ...accepted.map(({ number }) => number + 1)) };
}

function reclaim(world: World): Move | undefined {
  const { ledger } = world;
  const lease = known(latestLease(ledger, 'w0'), 'allocation');
  const { proposals, effects } = finalMarks(ledger, lease);
  if (proposals === lease.proposalsFrom && effects === lease.effectsFrom) return undefined;
  const moved = { ...lease, proposalsFrom: proposals, effectsFrom: effects };
  const next = command(world, 'w0', { type: 'Reclaim', scope: lease.scope, proposals, effects }, () => ({
    leases: ledger.leases.map((each) => (each === lease ? moved : each)),
  }));
  return { outcome: 'Ids reclaimed', next };
}

function reclaimOpenId(world: World): Move {
  const lease = known(latestLease(world.ledger, 'w0'), 'allocation');
  const { proposals, effects } = finalMarks(world.ledger, lease);
  const body = { type: 'Reclaim', scope: lease.scope, proposals: proposals + 1, effects } as const;
  const answer = answerOf(() => command(world, 'w0', body, () => ({})));
  demand(answer instanceof KernelError, 'Safe reclamation', 'A watermark passed an id that has no outcome.');
  return { outcome: answer.code, next: world };
}

export const COMMAND_STEPS: readonly Step[] = [
  { name: 'reclaim', take: reclaim },
  { name: 'reclaim an open id', take: reclaimOpenId },
  { name: 'revoke mallory', take: revoke },
  { name: 'drop w1 from the creators', take: dropCreator },
  { name: 'raise the dependency', take: raiseDependency },
  {
    name: 'let the clock pass',
    take: (world) =>
      world.clock === EARLY ? { outcome: 'Clock passed', next: { ...world, clock: LATE } } : undefined,
  },
];
