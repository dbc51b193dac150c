import { DISPOSITIONS, kindSchema } from '#protocol';
import { CHECKS } from './guard.js';
import type { Move, World } from './world.js';

type Witness = (move: Move, before: World) => boolean;

const answers =
  (outcome: string, script?: string): Witness =>
  (move) =>
    move.outcome === outcome && (script === undefined || move.attempt?.script.name === script);

const both =
  (first: Witness, second: Witness): Witness =>
  (move, before) =>
    first(move, before) && second(move, before);

const named = <T extends string>(
  all: readonly T[],
  witness: (each: T) => [string, Witness],
): Record<string, Witness> => Object.fromEntries(all.map(witness));

const wasInFlight: Witness = ({ attempt }, { inFlight }) => !!attempt && inFlight.includes(attempt);

/** What the search must come across. Without them, a kernel that refuses everything would pass. */
export const WITNESSES: Readonly<Record<string, Witness>> = {
  ...named(DISPOSITIONS, (each) => [each, ({ receipt }) => receipt?.disposition === each]),
  ...named(kindSchema.options, (kind) => [
    `${kind} commits`,
    ({ outcome, attempt }) => outcome === 'Commit' && attempt?.script.kind === kind,
  ]),
  ...named(CHECKS, (check) => [
    `${check} is the first to fail`,
    ({ receipt }) => receipt?.type === 'ActivationReceiptV1' && receipt.stage === check,
  ]),
  ...named(['Prepare', 'Fence', 'Retarget', 'Abort'], (each) => [
    `${each} applies`,
    answers(`${each} Applied`),
  ]),
  'A package commits after another step': (move, before) =>
    move.outcome === 'Commit' && wasInFlight(move, before) && move.attempt?.signedOn !== before.ledger,
  'A package loses the race for a head': both(wasInFlight, answers('Reject StaleHead at ExpectedHead')),
  'A package loses the race for genesis': answers('Reject TargetAlreadyExistsAtActivation at TargetLookup'),
  'A replaced creation context is refused': both(
    answers('Reject StaleCreationContext at FreshnessInitial'),
    (_, { ledger }) => ledger.context.creators.length === 1,
  ),
  'A candidate from a lagging fold is refused': answers(
    'Reject CandidateBinding at CandidateBinding',
    'old-fold',
  ),
  'Self-authorization is refused': answers(
    'Reject PreparationUnauthorized at PolicyAuthorization',
    'self-authorize',
  ),
  'A grant serves the next proposal': answers('Commit', 'intrude'),
  'A grant lapses between the freshness checks': answers('Reject StaleAuthority at FreshnessFinal'),
  'Evidence expires between the freshness checks': answers('Reject ExpiredAtActivation at FreshnessFinal'),
  'Forged evidence is refused': answers('Reject WitnessAuthentication at WitnessAuth'),
  'An approval releases a quarantined change': answers('Commit', 'approve'),
  'A retry gets its outcome, and a changed one conflicts': answers('Prior outcome or IdReuseConflict'),
  'A package finds its id decided': answers('Prior outcome'),
  "A stranger's use of an id is refused": answers('ForeignAllocation'),
  'An effect id repeats in one proposal': answers('Reject DuplicateEffectInProposal at StaticValidation'),
  'An effect id repeats across proposals': answers('Reject DuplicateEffect at EffectBinding'),
  'A reclaimed proposal id is refused': answers('RetiredIdentifier'),
  'A reclaimed effect id is refused': answers('Reject RetiredEffect at EffectBinding'),
  'A watermark stops at an open id': answers('PrefixNotFinal'),
  'A Commit makes a prepared handoff stale': answers('Fence StaleHead'),
  'A stranger cannot fence': answers('Fence Unauthorized'),
  'An old revision cannot be retargeted': answers('Retarget StaleRevision'),
  'The source writer commits after Abort': both(
    answers('Commit', 'write'),
    (_, { ledger }) => ledger.dirSeq === 2,
  ),
  'The old writer is refused after a handoff': both(
    answers('Reject OrdinaryLifecycle at Lifecycle', 'write'),
    (_, { ledger }) => ledger.epoch > 0 && ledger.writer !== undefined,
  ),
  'An abandoned target is refused': answers('Reject TargetWriter at HandoffRevision', 'w1-take-over'),
  'The second target takes over': answers('Commit', 'w2-take-over'),
  'The new writer commits': answers('Commit', 'w1-write'),
  'A restoration keeps unmasked records and later grants': both(
    answers('Commit', 'restore'),
    (_, { ledger }) => ledger.granted && 'tools/shell' in ledger.records,
  ),
  'A mask over authority is refused': answers(
    'Reject MalformedProposal at StaticValidation',
    'restore-authority',
  ),
};
