import { z } from 'zod';
import { directorySchema } from './heads.js';
import { actionIdSchema, proposalIdSchema } from './ids.js';
import { canonicalJson } from './json.js';
import { LIMITS } from './limits.js';
import {
  branchSchema,
  countSchema,
  didSchema,
  digestSchema,
  headSchema,
  labelSchema,
  textSchema,
  timeSchema,
} from './scalars.js';
import { signedFields } from './signatures.js';

const SHARED_RESULTS = ['Applied', 'Unauthorized', 'InvalidState', 'StaleDirSeq', 'WriterEpoch'] as const;

/** The paper's exact result set for each action. */
export const LIFECYCLE_RESULTS = {
  Prepare: [...SHARED_RESULTS, 'StaleHead', 'TargetConflict'],
  Fence: [...SHARED_RESULTS, 'StaleRevision', 'StaleHead'],
  Retarget: [...SHARED_RESULTS, 'StaleRevision', 'TargetConflict'],
  Abort: [...SHARED_RESULTS, 'StaleRevision'],
} as const;
export type LifecycleAction = keyof typeof LIFECYCLE_RESULTS;
export type LifecycleResult = (typeof LIFECYCLE_RESULTS)[LifecycleAction][number];

const lifecycleActionSchema = z.enum(['Prepare', 'Fence', 'Retarget', 'Abort']);
const lifecycleResultSchema = z.enum([...new Set(Object.values(LIFECYCLE_RESULTS).flat())]);

/** The directory tuple that a request was made on. Without `head`, a Prepare takes whichever head is current. */
const requestedSchema = z.strictObject({
  head: digestSchema.optional(),
  writer: didSchema.nullable(),
  epoch: countSchema,
  dirSeq: countSchema,
});

/** A revision, by its digest or by the action that appends it, so that Fence can be signed along with Prepare. */
const inputSchema = z.union([digestSchema, actionIdSchema]);

const request = z.strictObject({
  expected: requestedSchema,
  reason: textSchema(LIMITS.noteBytes).optional(),
});
const followUp = request.extend({ handoff: actionIdSchema, input: inputSchema });

export const lifecycleRequestSchema = z.discriminatedUnion('action', [
  request.extend({ action: z.literal('Prepare'), target: didSchema }),
  followUp.extend({ action: z.literal('Fence') }),
  followUp.extend({ action: z.literal('Retarget'), target: didSchema }),
  followUp.extend({ action: z.literal('Abort') }),
]);
export type LifecycleRequest = z.infer<typeof lifecycleRequestSchema>;

/** `HandoffRevisionV1`, the paper's F[hid, j]. A handoff's id is that of its Prepare. */
export const handoffRevisionSchema = z.strictObject({
  branch: branchSchema,
  handoff: actionIdSchema,
  number: countSchema,
  previous: digestSchema.nullable(),
  action: z.enum([...lifecycleActionSchema.options, 'Activate']),
  actionId: z.union([actionIdSchema, proposalIdSchema]),
  state: z.enum(['Prepared', 'SourceFenced', 'Aborted', 'TargetActive']),
  sourceHead: headSchema,
  sourceWriter: didSchema,
  target: didSchema,
  oldEpoch: countSchema,
  newEpoch: countSchema,
  reservedEpoch: countSchema.nullable(),
  dirSeqIn: countSchema,
  dirSeqOut: countSchema,
  versions: z.strictObject({ policy: countSchema, authority: countSchema, revocation: countSchema }),
  authority: digestSchema,
  directory: digestSchema,
  core: digestSchema.optional(),
  reason: z.string().optional(),
  time: timeSchema,
});
export type HandoffRevision = z.infer<typeof handoffRevisionSchema>;

const tupleSchema = directorySchema.extend({ head: headSchema });
export type DirectoryTuple = z.infer<typeof tupleSchema>;

export const lifecycleReceiptSchema = z
  .strictObject({
    type: z.literal('LifecycleReceiptV1'),
    deployment: labelSchema,
    branch: branchSchema,
    principal: didSchema,
    id: actionIdSchema,
    handoff: actionIdSchema,
    action: lifecycleActionSchema,
    interpreter: countSchema,
    raw: digestSchema,
    requested: requestedSchema,
    pre: tupleSchema,
    post: tupleSchema,
    input: inputSchema.optional(),
    output: digestSchema.optional(),
    result: lifecycleResultSchema,
    issuedAt: timeSchema,
    ...signedFields,
  })
  .superRefine((receipt, context) => {
    const applied = receipt.result === 'Applied';
    const allowed: readonly LifecycleResult[] = LIFECYCLE_RESULTS[receipt.action];
    const rules: [holds: boolean, message: string][] = [
      [allowed.includes(receipt.result), `${receipt.action} cannot end in ${receipt.result}`],
      [
        (receipt.action === 'Prepare') === (receipt.input === undefined),
        'Every action but Prepare has an input',
      ],
      [applied === (receipt.output !== undefined), 'Only an applied action has an output revision'],
      [
        applied || canonicalJson(receipt.pre) === canonicalJson(receipt.post),
        'A refused action changes nothing',
      ],
    ];
    for (const [holds, message] of rules) if (!holds) context.addIssue({ code: 'custom', message });
  });
export type LifecycleReceipt = z.infer<typeof lifecycleReceiptSchema>;

export const lifecycleOutcomeSchema = z.strictObject({
  id: actionIdSchema,
  action: lifecycleActionSchema,
  result: lifecycleResultSchema,
  revision: handoffRevisionSchema.optional(),
  receipt: lifecycleReceiptSchema,
});
export type LifecycleOutcome = z.infer<typeof lifecycleOutcomeSchema>;
