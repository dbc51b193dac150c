import { evolve, type Branch, type ProposalEvent } from '#kernel';
import { canonicalJson, parseId, type CommitReceipt } from '#protocol';
import { listRecords, stateRoot } from '#state';
import { CAST } from './cast.js';
import { actsForWriter, isFresh, isRevoked, versionsHold, type Case } from './guard.js';
import { GENESIS, MEMORY_GRANT } from './rules.js';
import { demand } from './violation.js';
import { outcomeOfId, type Ledger, type World } from './world.js';

export function checkOutcome({ ledger, lease, script, id }: Case, { receipt }: ProposalEvent): void {
  demand(
    receipt.id === id && receipt.principal === CAST[lease.owner].key,
    'Owner-bound stable outcome',
    "The outcome is not bound to its id and the allocation's owner.",
  );
  demand(
    !outcomeOfId(ledger, lease.scope, script.number),
    'Owner-bound stable outcome',
    'The id got a second outcome.',
  );
}

/** What must have been true before a Commit, whichever check is meant to see to it. */
export function checkCommit(each: Case, receipt: CommitReceipt): void {
  const { ledger, script, expected, preparedOn, effects } = each;
  const { head } = ledger;
  const { parent, seq } = receipt.prospective.core;
  const follows = head
    ? parent.type === 'AcceptedParent' && parent.digest === head.digest && seq === head.seq + 1
    : parent.type === 'GenesisParent' && seq === 0;
  demand(
    follows && expected?.digest === head?.digest && preparedOn.head?.digest === head?.digest,
    'Single exact continuation',
    'The Commit was signed for, derived from or linked to a head that is not the current one.',
  );
  demand(
    effects.every((id, index) => !ledger.effects.includes(id) && effects.indexOf(id) === index),
    'At-most-once accepted effect',
    'An effect id was accepted twice.',
  );
  demand(!head || actsForWriter(each), 'Writer fencing', 'The Commit does not act for the current writer.');
  demand(
    script.permitted(ledger, each.final) && !isRevoked(each),
    'Pre-state admission',
    'The authority in force before the Commit does not allow it.',
  );
  demand(
    isFresh(each, each.final) && versionsHold(each),
    'Freshness',
    'The Commit rests on something that had expired or moved on.',
  );
  demand(
    receipt.candidate.effects.map(({ id }) => id).join() === effects.join(),
    'Complete accepted unit',
    "The accepted effects are not the proposal's.",
  );
}

const AUTHORITY = {
  initial: canonicalJson(GENESIS),
  granted: canonicalJson({ ...GENESIS, grants: [...GENESIS.grants, MEMORY_GRANT] }),
};

/** The event alone must be enough to install the sealed candidate again. */
export function checkReplay(before: Branch, event: ProposalEvent, { candidate }: CommitReceipt): void {
  const state = evolve(before, event).accepted?.state;
  demand(
    !!state && stateRoot(state) === candidate.seal.root,
    'Single exact continuation',
    'Folding the event again does not give the sealed candidate.',
  );
}

export function checkInstalled(before: World, after: World, receipt: CommitReceipt): void {
  const { accepted } = after.branch;
  const { records, migrated, granted } = after.ledger;
  demand(!!accepted, 'Complete accepted unit', 'The Commit installed no head.');
  const { root } = receipt.candidate.seal;
  demand(
    stateRoot(accepted.state) === root && accepted.core.root === root,
    'Single exact continuation',
    'The installed state is not the sealed candidate.',
  );
  const found = [...listRecords(accepted.state, '')];
  demand(
    found.length === Object.keys(records).length &&
      found.every(({ path, value }) => records[path] === value) &&
      accepted.core.versions.schema === Number(migrated),
    receipt.proposal.kind === 'Restoration' ? 'Masked restoration' : 'Complete accepted unit',
    'The records or schemas are not those that the proposal describes.',
  );
  const untouched =
    accepted.authority === before.branch.accepted?.authority && granted === before.ledger.granted;
  demand(
    untouched || canonicalJson(accepted.authority) === (granted ? AUTHORITY.granted : AUTHORITY.initial),
    'Lifecycle isolation',
    'The grants or the policy changed in a way that nobody was allowed to ask for.',
  );
}

function checkRow({ accepted, handoff, revoked }: Branch, ledger: Ledger): void {
  const row = accepted?.row;
  demand(
    row?.head.digest === ledger.head?.digest && row?.head.seq === ledger.head?.seq,
    'Single exact continuation',
    'The head is not that of the latest Commit.',
  );
  if (!row) return;
  demand(
    row.status === (ledger.writer ? 'Active' : 'Frozen') &&
      row.writer === (ledger.writer ? CAST[ledger.writer].key : null) &&
      row.epoch === ledger.epoch &&
      row.dirSeq === ledger.dirSeq &&
      row.createdFrom === null &&
      revoked.has(CAST.mallory.key) === ledger.revoked,
    'Lifecycle isolation',
    'The status, writer, epoch, dirSeq, origin or revocations are not what the steps so far give.',
  );
  const open = ledger.handoff;
  demand(
    open
      ? row.handoff?.revision === ledger.revision?.digest &&
          handoff?.value.state === (open.fenced ? 'SourceFenced' : 'Prepared') &&
          handoff.value.target === CAST[open.target].key &&
          handoff.value.reservedEpoch === ledger.epoch + Number(!open.fenced)
      : row.handoff === null && handoff === undefined,
    'Handoff lifecycle',
    'The open revision is not what the steps so far give.',
  );
}

/** Each id that was ever used is either on record or below its watermark, and no other is on record. */
function checkIds({ allocations }: Branch, { leases, outcomes, effects }: Ledger): void {
  for (const { scope, proposalsFrom, effectsFrom } of leases) {
    const kept = allocations.get(scope);
    demand(
      kept?.watermarks.proposals === proposalsFrom && kept.watermarks.effects === effectsFrom,
      'Safe reclamation',
      'A watermark is not where reclamation put it.',
    );
    const online = outcomes.filter((each) => each.scope === scope && each.number >= proposalsFrom);
    demand(
      kept.proposals.size === online.length &&
        online.every(({ number, revision }) => kept.proposals.get(number) === revision),
      'Owner-bound stable outcome',
      'An outcome was lost, replaced or invented.',
    );
    const bound = effects.map(parseId).filter((id) => id.scope === scope && id.number >= effectsFrom);
    demand(
      kept.effects.size === bound.length && bound.every(({ number }) => kept.effects.has(number)),
      'At-most-once accepted effect',
      'An effect record was lost or invented.',
    );
  }
}

/** Holds across every step that appends. */
export function checkWorld(before: World, { branch, ledger }: World): void {
  checkRow(branch, ledger);
  checkIds(branch, ledger);
  const [was, is] = [before.branch.accepted, branch.accepted];
  demand(
    ledger.head !== before.ledger.head || (was?.state === is?.state && was?.authority === is?.authority),
    'Complete accepted unit',
    'The records or the authority changed without a Commit.',
  );
  demand(
    branch.quarantine.size === Number(!!ledger.held) &&
      (!ledger.held || branch.quarantine.has(ledger.held.id)),
    'Four dispositions',
    'Quarantine does not hold exactly the proposals that wait for review.',
  );
}
