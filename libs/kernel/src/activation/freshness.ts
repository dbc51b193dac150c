import { sameExpectation, type Did, type TransitionOf } from '#protocol';
import { admissionAuthority, expectationOf } from '../branch.js';
import { isExpired } from '../preparation/evidence.js';
import { Refusal, refuse } from '../refusal.js';
import { authorityTransition, authorization } from './authority-checks.js';
import { AUTHORITY_VERSIONS, PINNED_VERSIONS, staleDependency, staleVersion } from './binding-checks.js';
import type { Activation, Checked } from './context.js';

type Freshness = Checked<'FreshnessInitial'>;

/** An admin's key or a grant that the checks since FreshnessInitial relied on may have run out. */
function authorityLapsed(activation: Activation): boolean {
  const { branch, checks, env, signer, transition, time } = activation;
  const since = checks.FreshnessInitial?.time ?? time;
  const hasEnded = (end = Infinity): boolean => since < end && end <= time;
  const isParty = (key: Did): boolean => key === signer || key === transition.link?.author;
  if (
    env.trust.keys.some(({ role, key, notAfter }) => role === 'admin' && hasEnded(notAfter) && isParty(key))
  )
    return true;
  if (!admissionAuthority(branch).grants.some(({ expiresAt }) => hasEnded(expiresAt))) return false;
  return authorization(activation) instanceof Refusal || authorityTransition(activation) instanceof Refusal;
}

function creationStaleness(
  activation: Activation,
  transition: TransitionOf<'BranchCreate'>,
): Freshness | undefined {
  const { accepted, context } = activation.branch;
  if (accepted) return refuse('TargetAppearedAtActivation', 'Another proposal created the branch first.');
  if (
    context?.digest !== transition.reference.context ||
    context.value.expiresAt <= activation.time ||
    authorityLapsed(activation)
  ) {
    return refuse('StaleCreationContext', 'The creation context has expired or been replaced.');
  }
  const stale = staleVersion(activation, AUTHORITY_VERSIONS);
  return stale === undefined ? undefined : refuse('StaleVersion', `The version of "${stale}" has moved on.`);
}

function rowStaleness(activation: Activation): Freshness | undefined {
  const { branch, transition } = activation;
  const row = branch.accepted?.row;
  if (!row || !sameExpectation(transition.expected, expectationOf(branch))) {
    return refuse('StaleHead', 'The head has moved.');
  }
  if (transition.epoch !== row.epoch) return refuse('StaleEpoch', `The epoch is now ${row.epoch}.`);
  if (transition.dirSeq !== row.dirSeq) return refuse('StaleDirSeq', `The dirSeq is now ${row.dirSeq}.`);
  if (staleVersion(activation, AUTHORITY_VERSIONS) === undefined && !authorityLapsed(activation))
    return undefined;
  return refuse('StaleAuthority', 'The grants, revocations or policy have changed.');
}

/** FreshnessInitial and FreshnessFinal: one predicate, at two readings of the clock, in the paper's order. */
export function freshness(activation: Activation): Freshness {
  const { transition, evidence, time } = activation;
  if (isExpired(transition, evidence, time)) {
    return refuse('ExpiredAtActivation', "The proposal's deadline, or a witness's expiry, has passed.");
  }
  const moved =
    transition.kind === 'BranchCreate' ? creationStaleness(activation, transition) : rowStaleness(activation);
  if (moved) return moved;
  const stale = staleVersion(activation, PINNED_VERSIONS) ?? staleDependency(activation);
  return stale === undefined ? { time } : refuse('StaleVersion', `The version of "${stale}" has moved on.`);
}
