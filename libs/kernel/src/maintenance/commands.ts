import {
  digestOf,
  hasRole,
  KernelError,
  SCOPE_DIGITS,
  type BranchCommand,
  type CommandOf,
  type Fact,
  type Trust,
} from '#protocol';
import { ownedAllocation, requireAlive } from '../admission.js';
import { allows, type Actor } from '../authority/grants.js';
import { accessOf, actorOn, hasStanding, heldGrants } from '../authority/standing.js';
import { liveContext, writerOfEpoch, type Accepted, type Allocation, type Branch } from '../branch.js';
import { requireVersion } from './record.js';
import { finalPrefix } from './retention.js';

/** Of each: delegates, revoked keys and dependencies. */
const ENTRIES_PER_BRANCH = 10_000;

interface Issued {
  readonly branch: Branch;
  readonly actor: Actor;
  readonly trust: Trust;
  readonly time: number;
}

/** Only an admin learns whether the branch exists. */
export function noAccess(branch: Branch, isAdmin: boolean): KernelError {
  const name = JSON.stringify(branch.name);
  return isAdmin
    ? new KernelError(
        'NotFound',
        `There is no branch ${name}. See \`ck branch list\`, or run \`ck branch create\`.`,
      )
    : new KernelError(
        'Forbidden',
        `This key has no access to ${name}, or there is no such branch. If it was never granted, or was revoked or fenced, ask an admin for \`ck grant\`.`,
      );
}

function requireAccepted({ branch, actor }: Issued): Accepted {
  if (branch.accepted && hasStanding(branch, actor)) return branch.accepted;
  throw noAccess(branch, actor.isAdmin);
}

function requireAction({ branch, actor, time }: Issued, action: string, prefix?: string): void {
  if (
    actor.isAdmin ||
    (hasStanding(branch, actor) && allows(heldGrants(branch, actor, time), action, prefix))
  )
    return;
  throw new KernelError('Forbidden', `This needs the "${action}" grant on the branch. Ask an admin for it.`);
}

function requireRoom(entries: { size: number }, what: string): void {
  if (entries.size < ENTRIES_PER_BRANCH) return;
  throw new KernelError(
    'TooLarge',
    `A branch may have up to ${ENTRIES_PER_BRANCH} ${what}. Fork it to start anew.`,
  );
}

/** A key that may see the branch can read of the handoff anyway, so it is told the cause. */
function cannotPropose({ branch, actor, trust, time }: Issued): KernelError {
  if (!branch.accepted || branch.revoked.has(actor.key) || !accessOf(branch, actor.key, trust, time).visible)
    return noAccess(branch, actor.isAdmin);
  const remedy =
    heldGrants(branch, actor, time).length > 0
      ? 'Its grants remain: ask an admin or the writer for `ck delegate`.'
      : 'Ask an admin for `ck grant`, or for a handoff to this key.';
  return new KernelError(
    'Forbidden',
    `This key does not act for the current writer of ${JSON.stringify(branch.name)}, as after a handoff. ${remedy}`,
  );
}

function allocate(issued: Issued, command: CommandOf<'Allocate'>): Fact {
  const { branch, actor, trust } = issued;
  const open = branch.accepted ?? liveContext(branch);
  if (!open || !hasStanding(branch, actor)) throw cannotPropose(issued);
  const { revision, name } = branch;
  const seed = { deployment: trust.deployment, branch: name, revision, owner: actor.key, nonce: command.id };
  return {
    type: 'Allocated',
    scope: `${revision}-${digestOf('AllocationScopeV1', seed).slice(0, SCOPE_DIGITS)}`,
    owner: actor.key,
    writer: writerOfEpoch(branch) ?? actor.key,
    epoch: branch.accepted?.row.epoch ?? 0,
  };
}

function delegate(issued: Issued, { principal, epoch, replaces }: CommandOf<'Delegate'>): Fact {
  const { branch, actor } = issued;
  const { row } = requireAccepted(issued);
  if (!actor.isAdmin && row.writer !== actor.key) {
    throw new KernelError('Forbidden', 'Only the writer or an admin can let another key act for the writer.');
  }
  requireVersion('epoch', epoch, row.epoch);
  requireVersion('list of delegates', replaces, branch.issuerVersion);
  if (branch.revoked.has(principal)) {
    throw new KernelError('Forbidden', 'That key is revoked here. Have it reinstated, or use a new key.');
  }
  requireRoom(branch.delegates, 'delegates');
  return { type: 'Delegated', principal, epoch };
}

function revoke(issued: Issued, { principal, permanent, replaces }: CommandOf<'Revoke'>): Fact {
  const { branch, actor, trust, time } = issued;
  // A subject's revocation must also reach a branch that is registered but not yet created.
  if (!permanent) requireAccepted(issued);
  requireAction(issued, 'authority:revoke');
  if (permanent && !actor.isAdmin)
    throw new KernelError('Forbidden', 'Only an admin can revoke a key for good.');
  if (hasRole(trust, principal, 'admin', time)) {
    throw new KernelError('InvalidInput', 'An admin key is ended in trust.json. Run `ck key rotate admin`.');
  }
  requireVersion('list of revocations', replaces, branch.revocationVersion);
  if (!actor.isAdmin) requireRoom(branch.revoked, 'revoked keys');
  return { type: 'Revoked', principal, permanent };
}

function reinstate(issued: Issued, { principal, replaces }: CommandOf<'Reinstate'>): Fact {
  const { branch, actor } = issued;
  requireAccepted(issued);
  if (!actor.isAdmin) throw new KernelError('Forbidden', 'Only an admin can reinstate a revoked key.');
  requireVersion('list of revocations', replaces, branch.revocationVersion);
  if (branch.revoked.get(principal) === 'permanent') {
    throw new KernelError(
      'Forbidden',
      "That key was revoked on this branch's subject, for good. Give the agent a new key.",
    );
  }
  return { type: 'Reinstated', principal };
}

function setDependency(issued: Issued, { name, version, replaces }: CommandOf<'SetDependency'>): Fact {
  const { dependencies } = issued.branch;
  requireAccepted(issued);
  requireAction(issued, 'dependency');
  const current = dependencies.get(name) ?? null;
  requireVersion(`dependency ${name}`, replaces, current);
  if (current === null) requireRoom(dependencies, 'dependencies');
  else if (version <= current) {
    throw new KernelError(
      'InvalidInput',
      `The dependency ${name} is at version ${current}. Give a higher one.`,
    );
  }
  return { type: 'DependencySet', name, version };
}

function managedAllocation({ branch, actor }: Issued, scope: string): Allocation {
  const owner = actor.isAdmin ? branch.allocations.get(scope)?.owner : undefined;
  const allocation = ownedAllocation(branch, scope, owner ?? actor.key);
  if (!actor.isAdmin) requireAlive(allocation);
  return allocation;
}

function reclaim(issued: Issued, { scope, proposals, effects }: CommandOf<'Reclaim'>): Fact {
  const allocation = managedAllocation(issued, scope);
  const { watermarks } = allocation;
  if (proposals < watermarks.proposals || effects < watermarks.effects) {
    throw new KernelError(
      'VersionConflict',
      'A watermark never moves back. Read the current ones, and try again.',
    );
  }
  const final = finalPrefix(allocation);
  if (proposals <= final.proposals && effects <= final.effects)
    return { type: 'Reclaimed', scope, proposals, effects };
  throw new KernelError(
    'PrefixNotFinal',
    `Only the first ${final.proposals} proposal ids and ${final.effects} effect ids of ${scope} are final. Reclaim up to there, or close the scope.`,
  );
}

function dismiss(issued: Issued, { attempt }: CommandOf<'Dismiss'>): Fact {
  const row = issued.branch.quarantine.get(attempt);
  const withdraws = row?.author === issued.actor.key && hasStanding(issued.branch, issued.actor);
  if (!withdraws) for (const prefix of row?.reach ?? ['']) requireAction(issued, 'review', prefix);
  if (row) return { type: 'Dismissed', attempt };
  throw new KernelError('NotFound', `${attempt} is not waiting for review. See \`ck quarantine list\`.`);
}

/** What a branch command does. A refusal is a protocol error, and writes nothing. */
export function decideCommand(
  branch: Branch,
  principal: string,
  command: Exclude<BranchCommand, { type: 'OpenCreation' }>,
  trust: Trust,
  time: number,
): Fact {
  const issued = { branch, actor: actorOn(branch, principal, trust, time), trust, time };
  switch (command.type) {
    case 'Allocate':
      return allocate(issued, command);
    case 'Delegate':
      return delegate(issued, command);
    case 'Revoke':
      return revoke(issued, command);
    case 'Reinstate':
      return reinstate(issued, command);
    case 'SetDependency':
      return setDependency(issued, command);
    case 'Reclaim':
      return reclaim(issued, command);
    case 'CloseScopes':
      return {
        type: 'ScopesClosed',
        scopes: command.scopes.map((scope) => managedAllocation(issued, scope).scope),
      };
    case 'Dismiss':
      return dismiss(issued, command);
  }
}
