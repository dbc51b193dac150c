import {
  canonicalJson,
  concatBytes,
  digestBytes,
  DISPOSITIONS,
  factSchema,
  fromUtf8,
  KernelError,
  receiptSchema,
  toUtf8,
  type Digest,
} from '#protocol';
import { decodePayload, encodePayload, NEWLINE } from './payload.js';
import type {
  ChunkEvent,
  DecidedEvent,
  KernelEvent,
  LifecycleEvent,
  MaintenanceEvent,
  ProposalEvent,
} from './types.js';

export const EVENT_FORMAT = 1;
/** With the largest skeleton, this stays under the log's limit for one append. */
const CHUNK_BYTES = 640 * 1024;
const KNOWN_TYPES: ReadonlySet<string> = new Set([
  ...DISPOSITIONS,
  'Lifecycle',
  'Chunk',
  'LifecycleReceiptV1',
  ...[...factSchema.options, ...receiptSchema.options].map(({ shape }) => shape.type.value),
]);

type Bones =
  | Pick<ProposalEvent, 'type' | 'receipt' | 'head'>
  | Omit<LifecycleEvent, 'envelope'>
  | Omit<MaintenanceEvent, 'envelope'>
  | ChunkEvent;

/** An event's first line, in JCS. It holds no proposal's content, and names its payload by digest. */
export type Skeleton = Bones & {
  readonly format: typeof EVENT_FORMAT;
  readonly payload: Digest;
  /** The digests of the Chunk events just before this one, which together are its payload. */
  readonly chunks?: readonly Digest[];
};

export interface EncodedEvent {
  readonly type: KernelEvent['type'];
  readonly data: Uint8Array;
}

function bonesOf(event: DecidedEvent): Bones {
  if (event.type === 'Maintenance') return { type: event.type, record: event.record };
  if (event.type === 'Lifecycle')
    return { type: event.type, receipt: event.receipt, revision: event.revision };
  return { type: event.type, receipt: event.receipt, head: event.head };
}

function assemble(bones: Bones, payload: Digest, bytes: Uint8Array, chunks?: Digest[]): EncodedEvent {
  const line = canonicalJson({ format: EVENT_FORMAT, payload, chunks, ...bones });
  return { type: bones.type, data: concatBytes(toUtf8(`${line}\n`), bytes) };
}

/** The event's bytes, after as many Chunk events as its payload needs. They must be appended with no gap. */
export function encodeEvent(event: DecidedEvent): EncodedEvent[] {
  const payload = encodePayload(event);
  const digest = digestBytes('EventPayloadV1', payload);
  if (payload.length <= CHUNK_BYTES) return [assemble(bonesOf(event), digest, payload)];
  const staged: EncodedEvent[] = [];
  const chunks: Digest[] = [];
  for (let start = 0; start < payload.length; start += CHUNK_BYTES) {
    const piece = payload.subarray(start, start + CHUNK_BYTES);
    const pieceDigest = digestBytes('EventPayloadV1', piece);
    chunks.push(pieceDigest);
    staged.push(assemble({ type: 'Chunk' }, pieceDigest, piece));
  }
  return [...staged, assemble(bonesOf(event), digest, new Uint8Array(), chunks)];
}

export function splitEvent(data: Uint8Array): { line: Uint8Array; payload: Uint8Array } {
  const end = data.indexOf(NEWLINE);
  if (end === -1)
    throw new KernelError('DamagedStore', 'An event has no skeleton. Restore the log from a backup.');
  return { line: data.subarray(0, end), payload: data.subarray(end + 1) };
}

/** A fold that passed over something it does not know would be wrong without a sign. */
function unknownPart(skeleton: Skeleton): string | undefined {
  const format: unknown = skeleton.format;
  if (format !== EVENT_FORMAT) return `format ${String(format)}`;
  const type = skeleton.type === 'Maintenance' ? skeleton.record.fact.type : skeleton.type;
  const named: string[] = 'receipt' in skeleton ? [type, skeleton.receipt.type] : [type];
  const unknown = named.find((each) => !KNOWN_TYPES.has(each));
  return unknown === undefined ? undefined : `the unknown type ${JSON.stringify(unknown)}`;
}

/** For bytes that this kernel wrote and the log vouches for. A verifier checks the schemas itself. */
export function readSkeleton(line: Uint8Array): Skeleton {
  const skeleton = JSON.parse(fromUtf8(line)) as Skeleton;
  const unknown = unknownPart(skeleton);
  if (unknown === undefined) return skeleton;
  throw new KernelError(
    'UnsupportedFormat',
    `The log holds an event of ${unknown}, and this release reads format ${EVENT_FORMAT}. Upgrade continuity-kernel.`,
  );
}

export function joinEvent(skeleton: Skeleton, payload: Uint8Array): KernelEvent {
  if (skeleton.type === 'Chunk') return { type: 'Chunk' };
  if (skeleton.type === 'Maintenance') {
    const envelope = payload.length === 0 ? undefined : decodePayload(payload).envelope;
    return { type: skeleton.type, record: skeleton.record, envelope };
  }
  const { type, receipt } = skeleton;
  if (type === 'Lifecycle') {
    return { type, receipt, revision: skeleton.revision, envelope: decodePayload(payload).envelope };
  }
  return { ...decodePayload(payload), type, receipt, head: skeleton.head };
}

/** `readChunks` gives the bytes of the `count` events from revision `from` of the same stream. */
export async function decodeEvent(
  { data, revision }: { data: Uint8Array; revision: number },
  readChunks: (from: number, count: number) => Promise<Uint8Array[]>,
): Promise<KernelEvent> {
  const { line, payload } = splitEvent(data);
  const skeleton = readSkeleton(line);
  if (!skeleton.chunks) return joinEvent(skeleton, payload);
  const chunks = await readChunks(revision - skeleton.chunks.length, skeleton.chunks.length);
  const whole = concatBytes(...chunks.map((chunk) => splitEvent(chunk).payload));
  if (digestBytes('EventPayloadV1', whole) === skeleton.payload) return joinEvent(skeleton, whole);
  throw new KernelError(
    'DamagedStore',
    `The chunks before event ${revision} do not match its digest. Restore the log from a backup.`,
  );
}
