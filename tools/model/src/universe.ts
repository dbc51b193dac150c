import { emptyBranch } from '#kernel';
import { attemptOf } from './attempts.js';
import { BRANCH, CAST, EARLY } from './cast.js';
import { allocate, command, COMMAND_STEPS, openContext, publishDependency } from './command-steps.js';
import { PLAIN_GATEWAY, type Gateway } from './gateway.js';
import { HANDOFF_STEPS } from './handoff-steps.js';
import { decide, proposalSteps } from './proposal-steps.js';
import { OPENING } from './scripts.js';
import { known, latestLease, type Script, type Step, type World } from './world.js';

export function allSteps(gateway: Gateway): Step[] {
  return [...proposalSteps(gateway), ...HANDOFF_STEPS, ...COMMAND_STEPS];
}

function opened(): World {
  const { branch, context } = openContext(emptyBranch(BRANCH), ['w0', 'w1'], EARLY);
  const ledger = {
    context,
    time: EARLY,
    head: undefined,
    records: {},
    migrated: false,
    writer: undefined,
    epoch: 0,
    dirSeq: 0,
    handoff: undefined,
    revision: undefined,
    versions: 0,
    granted: false,
    revoked: false,
    dependency: 0,
    held: undefined,
    leases: [],
    outcomes: [],
    effects: [],
  };
  return allocate({ branch, ledger, clock: EARLY, inFlight: [], genesis: undefined }, 'w0');
}

function submitted(world: World, script: Script): World {
  const lease = known(latestLease(world.ledger, script.signer), 'allocation');
  return decide(PLAIN_GATEWAY, world, attemptOf(world, script, lease, PLAIN_GATEWAY), EARLY).next;
}

function active(): World {
  const created = submitted(opened(), OPENING.create);
  const delegation = { type: 'Delegate', principal: CAST.mallory.key, epoch: 0, replaces: 0 } as const;
  const delegated = command(created, 'w0', delegation, () => ({}));
  // A second allocation leaves all of w0's ids open.
  const genesis = publishDependency(allocate(allocate(delegated, 'mallory'), 'w0'));
  return submitted({ ...genesis, genesis }, OPENING.write);
}

/** Where the search starts. The kernel builds both from an empty stream. */
export function startingPoints(): Record<string, World> {
  return { 'an active branch': active(), 'an absent branch': allocate(opened(), 'w1') };
}
