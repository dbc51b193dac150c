import { type Decompress, EXPANDED_BYTES_MAX } from './codecs.js';
import { Reader } from './reader.js';

/** More than could be envelopes within the size bound. */
export const BATCH_RECORDS_MAX = 100_000;

const HEADER_BYTES = 61;
const FORMAT = 2;
const ATTRIBUTES = { codec: 0x07, transactional: 0x10, control: 0x20 };
/** Other headers are passed over, so a record with very many costs no memory. */
const KEPT_HEADERS = ['traceparent', 'ck-origin'];

export interface FetchedRecord {
  readonly offset: string;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  readonly headers: Partial<Record<string, Buffer>>;
  /** Set on the marker that ends a transaction. kafkajs does not deliver such a record. */
  readonly isControlRecord: boolean;
  /** The id of its producer, if it is part of a transaction. */
  readonly transactionBy: bigint | undefined;
  /** Set if this stands for a whole batch that cannot be read. `value` is then the batch's own bytes. */
  readonly unreadableFrom?: string;
}

export interface DecodedBatch {
  readonly records: FetchedRecord[];
  /** Roughly the memory or work that it took, in bytes. */
  readonly cost: number;
}

const RECORD_COST_BYTES = 256;

/** Never throws for a batch's content: one that cannot be read becomes one record at its last offset. */
export function decodeBatch(batch: Buffer, decompress: Decompress): DecodedBatch {
  const header = new Reader(batch);
  const baseOffset = header.int64();
  // Length and leader epoch.
  header.bytes(8);
  if (header.byte() !== FORMAT)
    throw new Error('The topic holds messages in a format from before Kafka 0.11');
  // The checksum, which the broker has checked.
  header.bytes(4);
  const attributes = header.int16();
  const lastOffset = baseOffset + BigInt(header.int32());
  // Timestamps.
  header.bytes(16);
  const producerId = header.int64();
  // Producer epoch and sequence.
  header.bytes(6);
  const count = header.int32();
  const shared = {
    isControlRecord: (attributes & ATTRIBUTES.control) !== 0,
    transactionBy: attributes & ATTRIBUTES.transactional ? producerId : undefined,
  };

  try {
    if (count > BATCH_RECORDS_MAX) throw new RangeError('The batch has too many records');
    const data = decompress(attributes & ATTRIBUTES.codec, batch.subarray(HEADER_BYTES));
    const reader = new Reader(data);
    const records = Array.from({ length: count }, () => ({ ...shared, ...readRecord(reader, baseOffset) }));
    requireRising(records, baseOffset, lastOffset);
    return { records, cost: data.length + count * RECORD_COST_BYTES };
  } catch {
    const whole = { offset: String(lastOffset), unreadableFrom: String(baseOffset) };
    return {
      records: [{ ...shared, ...whole, key: null, value: batch, headers: {} }],
      cost: EXPANDED_BYTES_MAX,
    };
  }
}

/** An offset from outside the batch could be committed, and would pass over other messages. */
function requireRising(records: readonly FetchedRecord[], first: bigint, last: bigint): void {
  let least = first;
  for (const record of records) {
    const offset = BigInt(record.offset);
    if (offset < least || offset > last) throw new RangeError('A record is out of place');
    least = offset + 1n;
  }
}

function readRecord(
  batch: Reader,
  baseOffset: bigint,
): Pick<FetchedRecord, 'offset' | 'key' | 'value' | 'headers'> {
  const reader = new Reader(batch.bytes(batch.varint()));
  // Attributes and timestamp.
  reader.byte();
  reader.varint();
  const offset = String(baseOffset + BigInt(reader.varint()));
  const key = reader.varBytes();
  const value = reader.varBytes();
  const headers: FetchedRecord['headers'] = {};
  for (let left = reader.varint(); left > 0; left--) {
    const name = reader.varBytes()?.toString() ?? '';
    const content = reader.varBytes();
    if (content !== null && KEPT_HEADERS.includes(name)) headers[name] = content;
  }
  return { offset, key, value, headers };
}
