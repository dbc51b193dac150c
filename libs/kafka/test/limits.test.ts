import { describe, expect, it } from 'vitest';
import { eventually } from '../../../test/support/assertions.js';
import { range } from '../../../test/support/lists.js';
import type { Context } from '../src/consumer/context.js';
import { toDelivery, type Proposal } from '../src/consumer/delivery.js';
import { Lane } from '../src/consumer/lane.js';
import { ParkedPartition } from '../src/consumer/parked-partition.js';
import { backoffMs } from '../src/timing.js';
import { BATCH_RECORDS_MAX, decodeBatch, type FetchedRecord } from '../src/wire/record-batch.js';
import { envelope } from './envelopes.js';
import { gate, RuntimeDouble } from './runtime-double.js';

const logger = { info() {}, warn() {}, error() {} };

function record(offset: number, key: string, value: string): FetchedRecord {
  return {
    offset: String(offset),
    key: Buffer.from(key),
    value: Buffer.from(value),
    headers: {},
    isControlRecord: false,
    transactionBy: undefined,
  };
}

function varint(number: number) {
  const bytes = [];
  let rest = 2 * number;
  for (; rest >= 0x80; rest >>= 7) bytes.push((rest & 0x7f) | 0x80);
  return [...bytes, rest];
}

/** An uncompressed batch of messages whose keys and values are empty. */
function batchOf(count: number) {
  const header = Buffer.alloc(61);
  header.writeUInt8(2, 16);
  header.writeInt32BE(count - 1, 23);
  header.writeInt32BE(count, 57);
  const records = range(count).flatMap((offset) => {
    const fields = [0, 0, ...varint(offset), 0, 0, 0];
    return [...varint(fields.length), ...fields];
  });
  return Buffer.concat([header, Buffer.from(records)]);
}

// The limits that need no broker. The broker's suites have the rest.
describe("the consumer's limits", () => {
  it('take an envelope of 1,000,000 bytes, and refuse one byte more', () => {
    const ofSize = (bytes: number) => record(0, 'k', envelope('ada/main', 0).padEnd(bytes, '\n'));
    expect(toDelivery(ofSize(1_000_000), 'origin')).toMatchObject({ branch: 'ada/main' });
    expect(toDelivery(ofSize(1_000_001), 'origin')).toMatchObject({ error: { code: 'TooLarge' } });
  });

  it("keep 1 KiB of a message's key for its dead letter", () => {
    expect(String(toDelivery(record(0, 'k'.repeat(1025), 'garbage'), 'origin').key)).toBe('k'.repeat(1024));
  });

  it('read a batch of 100,000 messages, and refuse one more', () => {
    const read = (count: number) => decodeBatch(batchOf(count), (_, data) => data).records;
    expect(read(BATCH_RECORDS_MAX).length).toBe(100_000);
    expect(read(BATCH_RECORDS_MAX + 1).map(({ unreadableFrom, offset }) => [unreadableFrom, offset])).toEqual(
      [['0', '100000']],
    );
  });

  it("submit 64 of a branch's proposals at a time", async () => {
    const runtime = new RuntimeDouble();
    const lane = new Lane({ submit: runtime.submit, logger }, { settled() {} });
    for (const number of range(200))
      lane.push(toDelivery(record(number, 'k', envelope('ada/main', number)), 'origin') as Proposal);
    await eventually(() => expect(runtime.decided('ada/main')).toEqual(range(200)));
    expect(runtime.largestAppend).toBe(64);
  });

  it('pause for at most 10 seconds, however long a fault lasts', () => {
    const pauses = range(2000, 1).map(backoffMs);
    expect(pauses.filter((ms) => !(ms > 0 && ms <= 10_000))).toEqual([]);
  });

  it('hold 8 MiB of a parked branch, and return for the rest', async () => {
    const [runtime, log] = [new RuntimeDouble(), gate()];
    runtime.beforeAppend = () => log.opened;
    const context = { submit: runtime.submit, logger } as unknown as Context;
    const partition = new ParkedPartition(context, { topic: 'parked', partition: 0 }, { start: 0, end: 12 });
    for (const number of range(12))
      partition.take(record(number, 'ada/main', envelope('ada/main', number).padEnd(1_000_000, '\n')));
    log.open();
    await eventually(() => expect(partition.review()).toBe(8));
    expect([runtime.decided('ada/main'), partition.finishedBelow]).toEqual([range(8), 8]);
  });
});
