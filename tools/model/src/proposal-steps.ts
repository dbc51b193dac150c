import { conclude, evolve, isStopped, requireExactRetry, type ProposalEvent } from '#kernel';
import { formatId, KernelError } from '#protocol';
import { attemptOf } from './attempts.js';
import { CAST, EARLY, envAt, LATE } from './cast.js';
import { allocate } from './command-steps.js';
import type { Gateway } from './gateway.js';
import { checkGuard, isRevoked, type Case } from './guard.js';
import { checkCommit, checkInstalled, checkOutcome, checkReplay } from './invariants.js';
import { SCRIPTS } from './scripts.js';
import { answerOf, demand } from './violation.js';
import { latestLease, outcomeOfId } from './world.js';
import type { Attempt, Lease, Ledger, Move, Script, Step, World } from './world.js';

const MAX_IN_FLIGHT = 1;

function ledgerAfter(world: World, attempt: Attempt, { receipt, head }: ProposalEvent): Ledger {
  const { ledger, branch } = world;
  const { script, lease, id, effects, preparation } = attempt;
  const { owner, scope } = lease;
  const decided = {
    owner,
    scope,
    number: script.number,
    id,
    raw: preparation.raw,
    revision: branch.revision,
  };
  const recorded = { ...ledger, time: receipt.issuedAt, outcomes: [...ledger.outcomes, decided] };
  if (receipt.type === 'QuarantineReceiptV1') return { ...recorded, held: { id, review: receipt.review } };
  if (receipt.type !== 'CommitReceiptV1') return recorded;
  return { ...recorded, ...script.result(world), head, effects: [...ledger.effects, ...effects] };
}

/** Activates an admitted attempt and folds its event. `final` is the clock at the second freshness check. */
export function decide({ memo }: Gateway, world: World, attempt: Attempt, final: number): Move {
  const { branch, ledger, clock } = world;
  const { preparation } = attempt;
  let isNew = false;
  const { event, successor } = memo.recall(preparation, `${clock} ${final}`, branch, (view) => {
    isNew = true;
    return conclude(view, preparation, envAt(clock, final));
  });
  const { receipt } = event;
  const each: Case = { ledger, initial: clock, final, ...attempt };
  checkOutcome(each, event);
  if (receipt.type === 'CommitReceiptV1') checkCommit(each, receipt);
  let next: World = {
    ...world,
    branch: evolve(branch, event, successor),
    ledger: ledgerAfter(world, attempt, event),
    clock: final,
  };
  if (receipt.type === 'CommitReceiptV1') checkInstalled(world, next, receipt);
  if (receipt.type === 'CommitReceiptV1' && isNew) checkReplay(branch, event, receipt);
  checkGuard(each, receipt);
  if (next.ledger.head && !ledger.head) {
    next = allocate(next, 'admin');
    next = { ...next, genesis: next };
  }
  const outcome = receipt.reason ? `${receipt.disposition} ${receipt.reason} at ${receipt.stage}` : 'Commit';
  return { outcome, next, attempt, receipt };
}

/** Gives the answer to a request that is not let in, and nothing for one that is. */
function turnAway(
  gateway: Gateway,
  world: World,
  script: Script,
  lease: Lease,
  admitted: boolean,
): string | undefined {
  const id = formatId('proposals', lease.scope, script.number);
  const request = { principal: CAST[script.signer].key, id, admitted };
  const answer = answerOf(() => gateway.admit(world.branch, 'proposals', request));
  if (answer instanceof KernelError) {
    const used = outcomeOfId(world.ledger, lease.scope, script.number) !== undefined;
    const dead = !admitted && isRevoked({ script, ledger: world.ledger });
    demand(used || dead, 'Owner-bound stable outcome', 'An open id was refused to its owner.');
    return answer.code;
  }
  demand(
    answer === undefined || answer === outcomeOfId(world.ledger, lease.scope, script.number)?.revision,
    'Owner-bound stable outcome',
    'A used id was answered with another outcome than its own.',
  );
  return answer === undefined ? undefined : 'Prior outcome';
}

function stepsOf(script: Script, gateway: Gateway): Step[] {
  let last: { world: World; sent: Attempt | string | undefined } | undefined;

  function sendAnew(world: World): Attempt | string | undefined {
    const { ledger } = world;
    const lease = latestLease(ledger, script.signer);
    if (!lease || !script.enabled(ledger)) return undefined;
    // The step `resend` covers the ids that are still on record.
    if (script.number >= lease.proposalsFrom && outcomeOfId(ledger, lease.scope, script.number))
      return undefined;
    return turnAway(gateway, world, script, lease, false) ?? attemptOf(world, script, lease, gateway);
  }

  /** The steps of one script share one preparation in each world. */
  function send(world: World): Attempt | string | undefined {
    if (last?.world !== world) last = { world, sent: sendAnew(world) };
    return last.sent;
  }

  const inFlight = (world: World): Attempt | undefined =>
    world.inFlight.find((each) => each.script === script);

  function submit(world: World, final: number): Move | undefined {
    const sent = send(world);
    if (typeof sent === 'string') return { outcome: sent, next: world };
    return sent && decide(gateway, world, sent, final);
  }

  function prepare(world: World): Move | undefined {
    if (world.inFlight.length === MAX_IN_FLIGHT || inFlight(world)) return undefined;
    const sent = send(world);
    if (typeof sent !== 'object' || isStopped(sent.preparation)) return undefined;
    return { outcome: 'Package prepared', next: { ...world, inFlight: [...world.inFlight, sent] } };
  }

  function activate(world: World, final: number): Move | undefined {
    const attempt = inFlight(world);
    if (!attempt) return undefined;
    const next = { ...world, inFlight: world.inFlight.filter((each) => each !== attempt) };
    const outcome = turnAway(gateway, world, script, attempt.lease, true);
    return outcome === undefined ? decide(gateway, next, attempt, final) : { outcome, next };
  }

  const timings = (verb: string, run: typeof submit): Step[] => {
    const name = `${verb} ${script.name}`;
    const steady: Step = { name, take: (world) => run(world, world.clock) };
    if (!script.timed) return [steady];
    const take: Step['take'] = (world) => (world.clock === EARLY ? run(world, LATE) : undefined);
    return [steady, { name: `${name} as the clock passes`, take }];
  };
  const split = [{ name: `prepare ${script.name}`, take: prepare }, ...timings('activate', activate)];
  return [
    ...timings('submit', submit),
    ...(script.splits ? split.map((step) => ({ ...step, handlesPackage: true })) : []),
  ];
}

/** Sends every id that is on record again, with the same bytes and with others. */
function resend(gateway: Gateway, world: World): Move | undefined {
  const { leases, outcomes } = world.ledger;
  const online = outcomes.filter(({ scope, number }) =>
    leases.some((lease) => lease.scope === scope && number >= lease.proposalsFrom),
  );
  for (const prior of online) {
    const request = { principal: CAST[prior.owner].key, id: prior.id };
    demand(
      answerOf(() => gateway.admit(world.branch, 'proposals', request)) === prior.revision &&
        !answerOf(() => requireExactRetry(prior, prior.raw)) &&
        answerOf(() => requireExactRetry(prior, 'other bytes')) instanceof KernelError,
      'Owner-bound stable outcome',
      'An exact retry must get its outcome, and a changed one a conflict.',
    );
  }
  return online.length === 0 ? undefined : { outcome: 'Prior outcome or IdReuseConflict', next: world };
}

function steal(gateway: Gateway, world: World): Move | undefined {
  const lease = latestLease(world.ledger, 'w0');
  if (!lease) return undefined;
  const request = { principal: CAST.mallory.key, id: formatId('proposals', lease.scope, 0) };
  const answer = answerOf(() => gateway.admit(world.branch, 'proposals', request));
  demand(answer instanceof KernelError, 'Owner-bound stable outcome', "A stranger was let in on w0's id.");
  return { outcome: answer.code, next: world };
}

export function proposalSteps(gateway: Gateway): Step[] {
  return [
    ...SCRIPTS.flatMap((script) => stepsOf(script, gateway)),
    { name: 'resend', take: (world) => resend(gateway, world) },
    { name: "mallory uses w0's id", take: (world) => steal(gateway, world) },
  ];
}
