import {
  admit,
  conclude,
  isStopped,
  prepare,
  screen,
  sourcesOf,
  type Branch,
  type Decision,
  type Evidence,
  type Inputs,
  type KernelEnv,
  type ProposalEvent,
  type SourceContent,
} from '#kernel';
import {
  joinEnvelope,
  parseEnvelope,
  PREP_STAGES,
  profileDigest,
  signedDigest,
  type PrepStage,
  type Receipt,
  type Transition,
} from '#protocol';
import { Absent, Mismatch, recordedEnv, requireSame, type Context } from './recorded.js';

const reachesDerivation = (stage: PrepStage): boolean =>
  PREP_STAGES.indexOf(stage) >= PREP_STAGES.indexOf('CandidateDerivation');

function describe({ disposition, stage, reason }: Receipt): string {
  return reason === null ? disposition : `${disposition} (${reason} at ${stage})`;
}

function envOf({ receipt }: ProposalEvent, { trust, verify }: Context): KernelEnv {
  const profile = trust.profiles.find((each) => profileDigest(each) === receipt.profile);
  if (!profile) throw new Absent(`trust.json does not hold the resource profile ${receipt.profile}.`);
  const seal = receipt.candidate?.seal;
  const initial = receipt.type === 'PreparationReceiptV1' ? undefined : receipt.checks.FreshnessInitial;
  const times = [receipt.startedAt, initial?.time ?? receipt.issuedAt, receipt.issuedAt];
  return recordedEnv({ trust: { ...trust, profiles: [profile] }, verify }, times, { receipt, seal });
}

function evidenceOf({ receipt, acquisition, witnesses = [] }: ProposalEvent): Evidence | undefined {
  const value = receipt.acquisition ?? acquisition;
  return value && { acquisition: { value, digest: signedDigest('AcquisitionV1', value) }, witnesses };
}

/** A merge retains its imports, and a fork's are its changes. A refusal retains neither. */
function sourceOf({ content }: ProposalEvent, { kind }: Transition): SourceContent {
  if (kind !== 'BranchCreate' || !content) return { imports: content?.imports ?? [], schemas: [] };
  return { imports: content.changes.map((each) => ({ ...each, base: undefined })), schemas: content.schemas };
}

/** `detail` is left out: it is advice, and its wording may change between releases. */
function comparable({ receipt, head, note, link, witnesses, acquisition, content }: ProposalEvent): object {
  return { receipt, head, note, link, witnesses, acquisition, content };
}

/** Decides a proposal again on the fold that it met, and throws unless the same event comes out. */
export async function replayProposal(
  branch: Branch,
  event: ProposalEvent,
  context: Context,
  stateAt: (seq: number) => Inputs['checkpoint'],
): Promise<Decision> {
  const { receipt } = event;
  if (admit(branch, 'proposals', { ...receipt, admitted: true }) !== undefined)
    throw new Mismatch(`The id ${receipt.id} had been decided before.`);
  const env = envOf(event, context);
  const screened = await screen(parseEnvelope('ck-proposal', joinEnvelope(event.envelope)), env);
  const evidence = evidenceOf(event);
  let inputs: Inputs = {};
  if (!isStopped(screened)) {
    const { transition } = screened;
    if (!evidence) {
      throw new Mismatch(`The receipt says ${describe(receipt)}, but the proposal passes StaticValidation.`);
    }
    if (transition.kind === 'Restoration')
      inputs = { checkpoint: stateAt(transition.reference.checkpoint.seq) };
    else if (event.sourceLoaded && sourcesOf(transition)) inputs = { source: sourceOf(event, transition) };
  }
  const prepared = prepare(branch, screened, inputs, env, evidence);
  const derives = !isStopped(prepared) || reachesDerivation(prepared.stage);
  const derived = receipt.type !== 'PreparationReceiptV1' || reachesDerivation(receipt.stage);
  if (inputs.source && !event.content && derives && derived)
    throw new Absent('A refused fork or merge does not retain the records of its source.', true);
  const decision = conclude(branch, prepared, env);
  const [said, found] = [describe(receipt), describe(decision.event.receipt)];
  if (said !== found) throw new Mismatch(`The receipt says ${said}, but the inputs give ${found}.`);
  requireSame(comparable(event), comparable(decision.event));
  return decision;
}
