import type { FetchedRecord } from './record-batch.js';

export interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: bigint;
}

/**
 * Has aborted records pass for markers, which kafkajs moves past and does not deliver. Its own filter lets some
 * through when transactions overlap, or when a record has the key of an abort marker.
 */
export function hideAborted(
  records: readonly FetchedRecord[],
  aborted: readonly AbortedTransaction[],
): FetchedRecord[] {
  // The broker lists them in the order of their ends. Here the next to begin is last.
  const ahead = [...aborted].sort((a, b) => Number(b.firstOffset - a.firstOffset));
  const open = new Set<bigint>();
  return records.map((record) => {
    for (let next = ahead.at(-1); next && next.firstOffset <= BigInt(record.offset); next = ahead.at(-1)) {
      open.add(next.producerId);
      ahead.pop();
    }
    const { transactionBy } = record;
    if (transactionBy === undefined || !open.has(transactionBy)) return record;
    if (record.isControlRecord) open.delete(transactionBy);
    return { ...record, isControlRecord: true };
  });
}
