import { parseId, type ActCheck, type PrepStage, type Receipt } from '#protocol';
import { SOON } from './cast.js';
import { demand, Violation } from './violation.js';
import type { Attempt, Ledger } from './world.js';

/** An attempt at the moment of its decision, with the two readings of the clock. */
export interface Case extends Attempt {
  readonly ledger: Ledger;
  readonly initial: number;
  readonly final: number;
}

const creates = ({ script }: Case): boolean => script.kind === 'BranchCreate';
const takesOver = ({ script }: Case): boolean => script.kind === 'HandoffActivate';

export function actsForWriter(each: Case): boolean {
  const { ledger, lease, signedOn } = each;
  const writer = takesOver(each) ? ledger.handoff?.fenced && ledger.handoff.target : ledger.writer;
  return lease.writer === writer && lease.epoch === ledger.epoch && signedOn.epoch === ledger.epoch;
}

export function versionsHold(each: Case): boolean {
  const { ledger, preparedOn, script } = each;
  return (
    preparedOn.versions === ledger.versions &&
    (!takesOver(each) || ledger.handoff?.versions === ledger.versions) &&
    (script.evidence === undefined || ledger.dependency === 1)
  );
}

export function isFresh(each: Case, time: number): boolean {
  const { ledger, signedOn, script } = each;
  if (script.evidence !== undefined && time >= SOON) return false;
  if (!creates(each)) return signedOn.dirSeq === ledger.dirSeq;
  return signedOn.context.digest === ledger.context.digest && time < ledger.context.expiresAt;
}

export const isRevoked = ({ script, ledger }: Pick<Case, 'script' | 'ledger'>): boolean =>
  script.signer === 'mallory' && ledger.revoked;

function effectsAreOpen({ effects, ledger, lease }: Case): boolean {
  const from = ledger.leases.find(({ scope }) => scope === lease.scope)?.effectsFrom ?? 0;
  return effects.every((id) => !ledger.effects.includes(id) && parseId(id).number >= from);
}

/** Only a script's own built-in fault can fail such a check. */
const sound = (): boolean => true;

/** The paper's order, and what each check vouches for in the ledger's terms once those before it hold. */
const GUARD: readonly (readonly [ActCheck, (each: Case) => boolean])[] = [
  [
    'TargetLookup',
    ({ script, ledger: { head, time, context } }) =>
      script.kind === 'BranchCreate' ? !head && time < context.expiresAt : head !== undefined,
  ],
  ['Allocation', (each) => !isRevoked(each)],
  ['ExpectedHead', ({ expected, ledger }) => expected?.digest === ledger.head?.digest],
  ['Lifecycle', (each) => creates(each) || (takesOver(each) ? !each.ledger.writer : actsForWriter(each))],
  [
    'HandoffRevision',
    (each) => !takesOver(each) || (each.signedOn.revision === each.ledger.revision && actsForWriter(each)),
  ],
  ['AcquisitionAuth', sound],
  ['RequirementCoverage', sound],
  ['VersionBinding', versionsHold],
  [
    'WitnessBinding',
    ({ script, signedOn, ledger }) => script.signer !== 'admin' || signedOn.held === ledger.held,
  ],
  ['CandidateBinding', ({ preparedOn, ledger }) => preparedOn.head?.digest === ledger.head?.digest],
  ['EffectBinding', effectsAreOpen],
  ['FreshnessInitial', (each) => isFresh(each, each.initial)],
  ['Authorization', ({ script, ledger, initial }) => script.permitted(ledger, initial)],
  ['Decision', sound],
  ['AuthorityTransition', sound],
  ['FreshnessFinal', (each) => isFresh(each, each.final) && each.script.permitted(each.ledger, each.final)],
  ['WellFormedness', sound],
];

export const CHECKS: readonly ActCheck[] = GUARD.map(([check]) => check);

/** The first stage of preparation that the attempt must fail, leaving grants aside. */
function preparationFault({ script, preparedOn, preparation }: Case): PrepStage | undefined {
  const { head, time, context } = preparedOn;
  if (script.stopsAt === 'StaticValidation') return script.stopsAt;
  if (script.kind === 'BranchCreate' ? head || time >= context.expiresAt : !head) return 'TargetLookup';
  return script.stopsAt ?? (script.evidence && preparation.startedAt >= SOON ? 'AcquisitionTime' : undefined);
}

function checkPreparation(each: Case, receipt: Receipt): void {
  const { script, preparedOn, preparation } = each;
  const stopped = receipt.type === 'PreparationReceiptV1' ? receipt.stage : undefined;
  const fault = preparationFault(each);
  // Preparation may spare activation a proposal that has no grant. Only activation must refuse it.
  const spared =
    !fault && stopped === 'PolicyAuthorization' && !script.permitted(preparedOn, preparation.startedAt);
  if (stopped !== fault && !spared) {
    const problem = `Preparation should end at ${fault ?? 'Ready'}, and ended at ${stopped ?? 'Ready'}.`;
    throw new Violation('Ordered guard', problem);
  }
  demand(
    (receipt.disposition === 'Defer') === (fault === 'AcquisitionTime' && script.evidence === 'missing'),
    'Four dispositions',
    'Defer must answer missing evidence, and nothing else.',
  );
}

/** The receipt must name the first check that does not hold: none later, and none earlier. */
export function checkGuard(each: Case, receipt: Receipt): void {
  checkPreparation(each, receipt);
  if (receipt.type === 'PreparationReceiptV1') return;
  const first = GUARD.findIndex(([check, holds]) => check === each.script.failsAt || !holds(each));
  const [due, found] = [CHECKS[first], receipt.disposition === 'Commit' ? undefined : receipt.stage];
  if (due !== found) {
    const says = (check?: ActCheck): string => (check ? `fail at ${check}` : 'commit');
    throw new Violation('Ordered guard', `It had to ${says(due)}, and the kernel made it ${says(found)}.`);
  }
  const quarantined = due === 'Decision' && each.script.quarantined;
  demand(
    receipt.disposition === (due === undefined ? 'Commit' : quarantined ? 'Quarantine' : 'Reject'),
    'Four dispositions',
    'The disposition does not fit the check that failed.',
  );
  const markAt = (index: number): string =>
    first === -1 || index < first ? 'Pass' : index > first ? 'NE' : quarantined ? 'Quarantine' : 'Fail';
  demand(
    receipt.activation.length === GUARD.length &&
      receipt.activation.every((mark, index) => mark === markAt(index)),
    'Ordered guard',
    "The receipt's marks do not follow the paper's order.",
  );
}
