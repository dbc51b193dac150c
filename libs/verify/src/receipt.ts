import {
  attestationProblem,
  canonicalJson,
  describeIssue,
  inclusionProofSchema,
  isJsonObject,
  handoffRevisionSchema,
  lifecycleReceiptSchema,
  headSchema,
  receiptSchema,
  verifySignature,
  type LifecycleReceipt,
  type Receipt,
  type Trust,
} from '#protocol';
import { checkpointProblem, isIncluded, leafHash, parseCheckpoint, type Checkpoint } from './proofs/index.js';
import { Findings, type Report } from './report.js';
import { headOf, isOutputOf, parseSkeleton, receiptProblem, sameHead, skeletonProblem } from './skeleton.js';

export type AnyReceipt = Receipt | LifecycleReceipt;

/** Whether the fields that an outcome repeats from its receipt are the same. Others are not looked at. */
function agrees(outcome: Record<string, unknown>, receipt: AnyReceipt): boolean {
  const same = (names: string[]): boolean =>
    names.every((name) => outcome[name] === (receipt as Record<string, unknown>)[name]);
  if (receipt.type === 'LifecycleReceiptV1') {
    const revision = handoffRevisionSchema.optional().safeParse(outcome.revision);
    return same(['id', 'action', 'result']) && revision.success && isOutputOf(receipt, revision.data);
  }
  const head = headSchema.optional().safeParse(outcome.head);
  return (
    same(['id', 'disposition', 'stage', 'reason']) && head.success && sameHead(head.data, headOf(receipt))
  );
}

/** A receipt, bare or inside its outcome, if it reaches Structural. Otherwise what is wrong with it. */
export function openReceipt(input: unknown): AnyReceipt | string {
  const outcome = isJsonObject(input) && isJsonObject(input.receipt) ? input : undefined;
  const given = outcome?.receipt ?? input;
  if (!isJsonObject(given) || typeof given.type !== 'string')
    return 'This is not an export, an outcome or a receipt.';
  if (/ReceiptV(?!1$)\d+$/.test(given.type))
    return 'The receipt is of a newer version. Upgrade continuity-kernel.';
  const { data, error } = (
    given.type === 'LifecycleReceiptV1' ? lifecycleReceiptSchema : receiptSchema
  ).safeParse(given);
  if (error) return `The receipt is malformed. ${describeIssue(error)}`;
  if (outcome && !agrees(outcome, data)) return 'The outcome differs from its receipt.';
  return receiptProblem(data, verifySignature) ?? data;
}

/** The checkpoint that holds the receipt, or why the proof does not show one. */
function includedIn(input: unknown, receipt: AnyReceipt, trust: Trust): Checkpoint | string {
  const { data, error } = inclusionProofSchema.safeParse(input);
  if (error) return `The inclusion proof is malformed. ${describeIssue(error)}`;
  const skeleton = parseSkeleton(data.skeleton);
  if (typeof skeleton === 'string') return skeleton;
  if (!('receipt' in skeleton) || canonicalJson(skeleton.receipt) !== canonicalJson(receipt))
    return 'The proof is of another receipt.';
  const problem =
    skeletonProblem(skeleton, verifySignature) ?? checkpointProblem(data.checkpoint, trust, receipt.branch);
  if (problem !== undefined) return problem;
  const checkpoint = parseCheckpoint(data.checkpoint);
  if (!checkpoint || !isIncluded(data.revision, leafHash(canonicalJson(skeleton)), data.proof, checkpoint))
    return "The proof does not lead from the event to the checkpoint's root.";
  // Otherwise an ended key could vouch for any later receipt, by dating its checkpoint back.
  if (checkpoint.time < receipt.issuedAt) return 'The checkpoint was signed before the receipt was issued.';
  return checkpoint;
}

export function checkReceipt(input: unknown, trust: Trust, inclusion?: unknown): Report {
  const findings = new Findings();
  const receipt = openReceipt(input);
  if (typeof receipt === 'string') {
    findings.fail('structural', receipt);
    return findings.report({ events: 0 });
  }
  const untrusted = attestationProblem(receipt, trust);
  if (untrusted !== undefined) findings.fail('attested', untrusted);
  findings.waive('replay', 'A receipt comes without the history that it was decided on.');
  const found = inclusion === undefined || untrusted ? undefined : includedIn(inclusion, receipt, trust);
  if (found === undefined)
    findings.waive('inclusion', 'A signature does not show that the receipt was ever stored.');
  else if (typeof found === 'string') findings.fail('inclusion', found);
  const { branch, id } = receipt;
  const head = receipt.type === 'LifecycleReceiptV1' ? undefined : headOf(receipt);
  const checkpoint = typeof found === 'string' ? undefined : found;
  return findings.report({ branch, id, head, checkpoint, events: 1 });
}
