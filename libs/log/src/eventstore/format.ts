import { newerFormatError } from '../errors.js';
import { eventId } from '../event-id.js';
import { attemptAppend } from './append.js';
import type { Connection } from './connection.js';
import { readLength } from './reads.js';

const FORMAT = 1;
/** Each format adds one event, so the stream's length is the format. Its name keeps it out of the feed. */
const FORMAT_STREAM = 'ck_log.format';

/** Marks a new log with its format, and refuses a newer one. It also proves the settings before first use. */
export async function prepareFormat(connection: Connection, name: string): Promise<void> {
  const found = await connection.call((attempt) => readLength(attempt, FORMAT_STREAM));
  if (found > FORMAT) throw newerFormatError(name, found, FORMAT);
  if (found === FORMAT) return;
  const data = new TextEncoder().encode(String(FORMAT));
  const place = { stream: FORMAT_STREAM, revision: 0 };
  const events = [{ ...place, id: eventId(FORMAT_STREAM, 0, data), type: 'Format', data }];
  // A conflict only means that another process was first.
  await connection.call((attempt) => attemptAppend(attempt, { ...place, events, size: data.byteLength }));
}
