import { decodeText } from '#canon';
import { KernelError, LIMITS, messageOf, parseEnvelope, validTraceparent } from '#protocol';
import { EXPANDED_BYTES_MAX } from '../wire/codecs.js';
import { BATCH_RECORDS_MAX, type FetchedRecord } from '../wire/record-batch.js';

/** Stands for the objects and promises that a waiting message keeps alive. */
const OVERHEAD_BYTES = 1024;
const KEY_BYTES_MAX = 1024;

/** A message that this process holds until it is decided, parked or dead-lettered. */
export interface Delivery {
  readonly offset: number;
  /** `topic/partition/offset` of the message as its producer sent it. */
  readonly origin: string;
  /** Set if `value` is a whole batch that cannot be read: the offset at which it ends. */
  readonly batchEnd?: string;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  readonly traceparent: string | undefined;
  /** Its share of the bound on memory. */
  readonly bytes: number;
}

export interface Proposal extends Delivery {
  readonly branch: string;
  readonly value: Buffer;
}

export interface Refused extends Delivery {
  readonly error: KernelError;
}

export function weightOf(record: FetchedRecord): number {
  return (record.value?.length ?? 0) + OVERHEAD_BYTES;
}

/** The record as a proposal of the branch in its envelope's header, or with the reason why it is none. */
export function toDelivery(record: FetchedRecord, origin: string): Proposal | Refused {
  // Copies, so that one waiting message does not keep a whole fetch in memory.
  const delivery = {
    offset: Number(record.offset),
    origin,
    batchEnd: record.unreadableFrom === undefined ? undefined : record.offset,
    key: record.key && Buffer.from(record.key.subarray(0, KEY_BYTES_MAX)),
    value: record.value && Buffer.from(record.value),
    traceparent: validTraceparent(record.headers.traceparent?.toString()),
    bytes: weightOf(record),
  };
  try {
    if (record.unreadableFrom !== undefined) throw unreadable(record);
    const { value } = delivery;
    if (value === null) throw malformed('The message has no value.');
    return { ...delivery, value, branch: branchOf(value) };
  } catch (error) {
    return {
      ...delivery,
      error: error instanceof KernelError ? error : malformed(messageOf(error)),
    };
  }
}

function branchOf(value: Buffer): string {
  if (value.length > LIMITS.envelopeBytes) {
    const problem = `The envelope is over ${LIMITS.envelopeBytes} bytes.`;
    throw new KernelError('TooLarge', `${problem} Split the change into smaller ones.`);
  }
  return parseEnvelope('ck-proposal', envelopeOf(value)).header.branch;
}

/** A producer may send a file as a shell saved it, so this reads the encodings that the gateway reads. */
export function envelopeOf(value: Buffer): string {
  try {
    return decodeText(value);
  } catch {
    throw malformed('The value is not UTF-8 or UTF-16.');
  }
}

function malformed(problem: string): KernelError {
  return new KernelError('MalformedEnvelope', `${problem} Send a compact JWS as the message's value.`);
}

function unreadable({ unreadableFrom, offset }: FetchedRecord): KernelError {
  return new KernelError(
    'InvalidInput',
    `The batch at offsets ${unreadableFrom} to ${offset} is damaged, or has more than ${EXPANDED_BYTES_MAX} ` +
      `bytes or ${BATCH_RECORDS_MAX} messages when decompressed. Send its messages again in smaller batches.`,
  );
}
