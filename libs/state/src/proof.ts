import { z } from 'zod';
import {
  describeIssue,
  digestSchema,
  firstSegment,
  LIMITS,
  type Digest,
  type JsonText,
  type Path,
} from '#protocol';
import { forkDigest, leafDigest, mapKey, recordDigest, rootDigest } from './digests.js';
import { DerivationError, quote } from './errors.js';
import { summarize, type State } from './state.js';
import { Fork, goesRight, type Leaf } from './trie.js';

const KEY_BITS = 256;
const saltSchema = z.string().regex(/^[0-9a-f]{32}$/);

const endSchema = z.discriminatedUnion('kind', [
  // Half a surrogate pair would hash as U+FFFD, and so pass for another value.
  z.strictObject({
    kind: z.literal('record'),
    salt: saltSchema,
    value: z.string().refine((text) => text.isWellFormed()),
  }),
  z.strictObject({ kind: z.literal('tombstone'), salt: saltSchema }),
  z.strictObject({ kind: z.literal('other'), key: digestSchema, record: digestSchema }),
  z.strictObject({ kind: z.literal('empty') }),
]);

const proofSchema = z.strictObject({
  components: z
    .array(z.strictObject({ name: z.string(), schema: digestSchema, root: digestSchema.nullable() }))
    .max(LIMITS.components),
  /** From the component's root down. The path's own key says on which side each sibling lies. */
  steps: z
    .array(z.strictObject({ bit: z.int().nonnegative().lt(KEY_BITS), sibling: digestSchema }))
    .max(KEY_BITS),
  /** What the path's key leads to. */
  end: endSchema,
});
export type RecordProof = z.infer<typeof proofSchema>;

function describeEnd(leaf: Leaf | undefined, key: Digest): RecordProof['end'] {
  if (leaf === undefined) return { kind: 'empty' };
  if (leaf.key !== key) return { kind: 'other', key: leaf.key, record: leaf.record };
  if (leaf.value === undefined) return { kind: 'tombstone', salt: leaf.salt };
  return { kind: 'record', salt: leaf.salt, value: leaf.value };
}

export function proveRecord(state: State, path: Path): RecordProof {
  const key = mapKey(path);
  const steps: RecordProof['steps'] = [];
  let node = state.components.get(firstSegment(path))?.trie;
  while (node instanceof Fork) {
    const isRight = goesRight(key, node.bit);
    steps.push({ bit: node.bit, sibling: (isRight ? node.left : node.right).digest });
    node = isRight ? node.right : node.left;
  }
  return { components: summarize(state), steps, end: describeEnd(node, key) };
}

/** The map root that a proof implies: `null` for an empty map, `undefined` if it contradicts itself. */
function impliedRoot(path: Path, { steps, end }: RecordProof): Digest | null | undefined {
  const key = mapKey(path);
  if (end.kind === 'empty') return steps.length === 0 ? null : undefined;
  if (end.kind === 'other' && end.key === key) return undefined;
  const leaf =
    end.kind === 'other'
      ? leafDigest(end.key, end.record)
      : leafDigest(key, recordDigest(path, end.salt, end.kind === 'record' ? end.value : undefined));
  return steps.reduceRight(
    (below, { bit, sibling }) =>
      goesRight(key, bit) ? forkDigest(bit, sibling, below) : forkDigest(bit, below, sibling),
    leaf,
  );
}

/** What `path` holds under `root`. Throws unless the proof, which may be any untrusted JSON, shows it. */
export function verifyRecordProof(root: Digest, path: Path, proof: unknown): { value: JsonText | undefined } {
  const parsed = proofSchema.safeParse(proof);
  if (!parsed.success) {
    throw new DerivationError(
      `The record proof is malformed; fetch it again. ${describeIssue(parsed.error)}`,
    );
  }
  const { components, end } = parsed.data;
  const mapRoot = components.find(({ name }) => name === firstSegment(path))?.root ?? null;
  if (!path.isWellFormed() || rootDigest(components) !== root || impliedRoot(path, parsed.data) !== mapRoot) {
    throw new DerivationError(
      `The proof does not show ${quote(path)} under the state root ${quote(root)}. Fetch a proof for that path and head.`,
    );
  }
  return { value: end.kind === 'record' ? end.value : undefined };
}
