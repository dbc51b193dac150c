import { z } from 'zod';
import { EVENT_FORMAT, type Skeleton } from '#kernel';
import {
  attestationProblem,
  completeHead,
  describeIssue,
  digestOf,
  digestSchema,
  DISPOSITIONS,
  handoffRevisionSchema,
  hasRole,
  headSchema,
  innerSignatureProblem,
  isAuthentic,
  lifecycleReceiptSchema,
  maintenanceSchema,
  receiptSchema,
  signedDigest,
  structuralProblem,
  type HandoffRevision,
  type Head,
  type LifecycleReceipt,
  type Receipt,
  type Trust,
  type Verify,
} from '#protocol';

// The Structural and Attested levels for one event, which need nothing but its skeleton.

export type DecidedSkeleton = Exclude<Skeleton, { type: 'Chunk' }>;

const chunk = z.strictObject({
  type: z.literal('Chunk'),
  format: z.literal(EVENT_FORMAT, 'This event has another format; upgrade continuity-kernel'),
  payload: digestSchema,
});
const decided = chunk.extend({ chunks: z.array(digestSchema).min(1).optional() });
const skeletonSchema = z.discriminatedUnion('type', [
  chunk,
  decided.extend({ type: z.enum(DISPOSITIONS), receipt: receiptSchema, head: headSchema.optional() }),
  decided.extend({
    type: z.literal('Lifecycle'),
    receipt: lifecycleReceiptSchema,
    revision: handoffRevisionSchema.optional(),
  }),
  decided.extend({ type: z.literal('Maintenance'), record: maintenanceSchema }),
]);

/** The skeleton, or what is wrong with its shape. */
export function parseSkeleton(value: unknown): Skeleton | string {
  const { error } = skeletonSchema.safeParse(value);
  return error ? `The event is malformed. ${describeIssue(error)}` : (value as Skeleton);
}

export function sameHead(a: Head | undefined, b: Head | undefined): boolean {
  return a?.digest === b?.digest && a?.seq === b?.seq;
}

/** The branch or subject that an event speaks of, and when it was decided. */
export function placeOf(skeleton: DecidedSkeleton): { target: string; time: number } {
  if (skeleton.type === 'Maintenance') return skeleton.record;
  return { target: skeleton.receipt.branch, time: skeleton.receipt.issuedAt };
}

export function receiptProblem(receipt: Receipt | LifecycleReceipt, verify: Verify): string | undefined {
  const problem = structuralProblem(receipt, verify);
  return receipt.type === 'LifecycleReceiptV1'
    ? problem
    : (problem ?? innerSignatureProblem(receipt, verify));
}

export function headOf(receipt: Receipt): Head | undefined {
  if (receipt.type !== 'CommitReceiptV1') return undefined;
  return completeHead(receipt.prospective, signedDigest(receipt.type, receipt));
}

export function isOutputOf(receipt: LifecycleReceipt, revision: HandoffRevision | undefined): boolean {
  return receipt.output === (revision && digestOf('HandoffRevisionV1', revision));
}

export function skeletonProblem(skeleton: DecidedSkeleton, verify: Verify): string | undefined {
  if (skeleton.type === 'Maintenance') {
    const signed = isAuthentic('MaintenanceV1', skeleton.record, verify);
    return signed ? undefined : "The maintenance record's signature is not valid.";
  }
  const agrees =
    skeleton.type === 'Lifecycle'
      ? isOutputOf(skeleton.receipt, skeleton.revision)
      : skeleton.type === skeleton.receipt.disposition && sameHead(skeleton.head, headOf(skeleton.receipt));
  return (
    receiptProblem(skeleton.receipt, verify) ?? (agrees ? undefined : 'The event differs from its receipt.')
  );
}

export function trustProblem(skeleton: DecidedSkeleton, trust: Trust): string | undefined {
  if (skeleton.type !== 'Maintenance') return attestationProblem(skeleton.receipt, trust);
  const { deployment, key, time } = skeleton.record;
  if (deployment !== trust.deployment)
    return `The record is from the deployment ${deployment}, not ${trust.deployment}.`;
  if (hasRole(trust, key, 'allocator', time)) return undefined;
  return `trust.json does not list ${key} as an allocator key at the time of the record.`;
}
