import { eventId } from './event-id.js';
import type { NewEvent, StoredEvent } from './port.js';

/** EventStoreDB's default limit up to 25.0. Every adapter keeps it, so a history fits any store. */
export const MAX_APPEND_BYTES = 1024 * 1024;

/** Tells our streams from others on a shared EventStoreDB. */
export const STREAM_PREFIX = 'ck.';

const STREAM_NAME = /^ck\.[A-Za-z0-9._-]{1,125}$/;
const EVENT_TYPE = /^[A-Za-z0-9._-]{1,128}$/;

export type AppendResult = 'appended' | 'conflict';

/** An append that has passed every check, with its events as they will be stored. */
export interface Append {
  readonly stream: string;
  readonly revision: number;
  readonly events: readonly StoredEvent[];
  readonly size: number;
}

/** The size that `MAX_APPEND_BYTES` bounds, as EventStoreDB counts it. It is a sum over the events. */
export function appendSize(events: readonly NewEvent[]): number {
  return events.reduce((size, event) => size + event.data.byteLength + 2 * event.type.length, 0);
}

export function checkStream(stream: string): void {
  if (STREAM_NAME.test(stream)) return;
  throw new RangeError(
    `The stream name ${JSON.stringify(stream)} must be "ck." and then 1 to 125 letters, digits or ". _ -".`,
  );
}

export function checkInteger(name: string, value: number, least: number): void {
  if (Number.isSafeInteger(value) && value >= least) return;
  throw new RangeError(`The ${name} must be a whole number of at least ${least}, not ${value}.`);
}

export function checkRead(stream: string, from: number, limit: number): void {
  checkStream(stream);
  checkInteger('revision', from, 0);
  checkInteger('limit', limit, 0);
}

export function checkedAppend(stream: string, revision: number, events: readonly NewEvent[]): Append {
  checkStream(stream);
  checkInteger('revision', revision, 0);
  if (events.length === 0) throw new RangeError('An append needs at least one event.');
  const size = appendSize(events);
  if (size > MAX_APPEND_BYTES) {
    throw new RangeError(`An append of ${size} bytes passes the limit of ${MAX_APPEND_BYTES}. Split it.`);
  }
  const stored = events.map(({ type, data }, index) => {
    if (!EVENT_TYPE.test(type)) {
      throw new RangeError(
        `The event type ${JSON.stringify(type)} must be 1 to 128 letters, digits or ". _ -".`,
      );
    }
    return { stream, revision: revision + index, id: eventId(stream, revision + index, data), type, data };
  });
  return { stream, revision, events: stored, size };
}
