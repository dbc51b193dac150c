import { isIntact, type EventLog, type StoredEvent } from '#log';
import { decodeVersioned, encodeVersioned } from '../versioned-json.js';

const FORMAT = 1;
const STREAM_PREFIX = 'ck.delivery.';

export interface Failure {
  readonly id: string;
  readonly attempts: number;
  readonly error: string;
  /** Without it, the effect is parked. */
  readonly due?: number;
}

/** One event of a connector's stream. Recording it twice in a row changes nothing more. */
export interface DeliveryRecord {
  /** Other relays leave the connector alone until the time `until`. */
  readonly lease?: { readonly holder: string; readonly until: number };
  readonly delivered?: readonly string[];
  readonly failed?: readonly Failure[];
  readonly retried?: readonly string[];
}

export function connectorOfStream(stream: string): string | undefined {
  return stream.startsWith(STREAM_PREFIX) ? stream.slice(STREAM_PREFIX.length) : undefined;
}

/** A damaged record counts as empty, so its effects are delivered again rather than lost. */
export function readRecord(stored: StoredEvent): DeliveryRecord {
  return isIntact(stored) ? decodeVersioned<DeliveryRecord>(FORMAT, stored) : {};
}

/** Whether it was appended, which it is only if the stream held exactly `revision` events. */
export async function recordAt(
  log: EventLog,
  connector: string,
  revision: number,
  record: DeliveryRecord,
): Promise<boolean> {
  const event = { type: 'Delivery', data: encodeVersioned(FORMAT, record) };
  return (await log.append(STREAM_PREFIX + connector, revision, [event])) === 'appended';
}

/** For facts that hold whoever has the lease. */
export async function recordAtEnd(
  log: EventLog,
  connector: string,
  record: Omit<DeliveryRecord, 'lease'>,
): Promise<void> {
  for (;;) if (await recordAt(log, connector, await log.length(STREAM_PREFIX + connector), record)) return;
}
