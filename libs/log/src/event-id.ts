import { createHash } from 'node:crypto';
import type { StoredEvent } from './port.js';

/**
 * A UUID that names these bytes at this place. EventStoreDB compares only ids on a retry, so an id that left
 * out the bytes would have it acknowledge a rival's different decision.
 */
export function eventId(stream: string, revision: number, data: Uint8Array): string {
  const hash = createHash('sha256').update(`ck.event-id.v1\0${stream}\0${revision}\0`).update(data).digest();
  // Marked as version 4, because the UUID parser in EventStoreDB's client throws on version 8.
  hash.writeUInt8((hash.readUInt8(6) & 0x0f) | 0x40, 6);
  hash.writeUInt8((hash.readUInt8(8) & 0x3f) | 0x80, 8);
  return uuidText(hash.subarray(0, 16));
}

/** Whether the event's bytes and place are still those that its id was made from. */
export function isIntact(event: StoredEvent): boolean {
  return event.id === eventId(event.stream, event.revision, event.data);
}

export function uuidText(bytes: Buffer): string {
  const hex = bytes.toString('hex');
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`;
}

export function uuidBytes(id: string): Buffer {
  return Buffer.from(id.replaceAll('-', ''), 'hex');
}
