// `continuity-kernel/verify`. Everything here is a promise to users.
import {
  checkOptions,
  hashesSchema,
  KernelError,
  messageOf,
  parseCanonical,
  parseOrThrow,
  toName,
  trustSchema,
  type Head,
  type Json,
  type NameInput,
  type Trust,
  digestOf,
  recordProofSchema,
} from '#protocol';
import { verifyRecordProof } from '#state';
import { checkFile } from './file.js';
import type { Source } from './lines.js';
import { checkpointProblem, isConsistent, parseCheckpoint, type Checkpoint } from './proofs/index.js';
import { checkReceipt, openReceipt } from './receipt.js';
import type { Report } from './report.js';

export type { Source } from './lines.js';
export type { Checkpoint } from './proofs/index.js';
export type { Finding, Level, Report } from './report.js';

export interface VerifyOptions {
  /** A checkpoint of the same branch that was seen earlier. The export must extend it. */
  readonly since?: string;
  /** A receipt or outcome that was obtained elsewhere. The export must hold it. */
  readonly receipt?: unknown;
  readonly onProgress?: (events: number) => void;
}

const trustOf = (trust: unknown): Trust => parseOrThrow(trustSchema, trust, 'The trust');

/**
 * Checks a file against the content of `trust.json`: an export, or one receipt, outcome or inclusion proof.
 * Whatever is wrong with the file is reported, not thrown.
 */
export async function verify(source: Source, trust: unknown, options: VerifyOptions = {}): Promise<Report> {
  checkOptions('verify', options, ['since', 'receipt', 'onProgress']);
  const receipt = options.receipt === undefined ? undefined : openReceipt(options.receipt);
  if (typeof receipt === 'string')
    throw new KernelError('InvalidInput', `The receipt to look for is not valid. ${receipt}`);
  return checkFile(source, trustOf(trust), { since: options.since, receipt }, options.onProgress);
}

/** Checks a receipt or outcome. With the answer of `/v1/inclusion` it can reach Inclusion. */
export function verifyReceipt(receipt: unknown, trust: unknown, inclusion?: unknown): Report {
  return checkReceipt(receipt, trustOf(trust), inclusion);
}

/** What a signed checkpoint says. Throws `UntrustedAnswer` unless a trusted key signed it for this branch. */
export function verifyCheckpoint(note: string, trust: unknown, branch: NameInput): Checkpoint {
  const problem = checkpointProblem(note, trustOf(trust), toName('branch', branch));
  const checkpoint = parseCheckpoint(note);
  if (problem === undefined && checkpoint) return checkpoint;
  throw new KernelError('UntrustedAnswer', `${problem}`);
}

/** Throws `UntrustedAnswer` unless the proof shows that one verified checkpoint extends another. */
export function verifyConsistency(older: Checkpoint, newer: Checkpoint, proof: unknown): void {
  if (isConsistent(older, newer, parseOrThrow(hashesSchema, proof, 'The proof', 'UntrustedAnswer'))) return;
  throw new KernelError(
    'UntrustedAnswer',
    `The proof does not show that the log of ${newer.size} events extends the one of ${older.size}.`,
  );
}

/** The record under a head, or `undefined` if it has none. Throws `UntrustedAnswer` unless the proof shows it. */
export function verifyRecord(head: Head, path: NameInput, proof: unknown): Json | undefined {
  const name = toName('path', path);
  const given = parseOrThrow(recordProofSchema, proof, 'The record proof', 'UntrustedAnswer');
  const { core, lineage, receipt } = given;
  const digest = digestOf('CompleteHeadV1', { core: digestOf('HeadCoreV1', core), lineage, receipt });
  if (![head, given.head].every((each) => each.digest === digest && each.seq === core.seq))
    throw new KernelError('UntrustedAnswer', 'The record proof is for another head.');
  try {
    const { value } = verifyRecordProof(core.root, name, given.proof);
    return value === undefined ? undefined : parseCanonical(value);
  } catch (error) {
    throw new KernelError('UntrustedAnswer', messageOf(error));
  }
}
