import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import type { BlobRecord, Bytes } from './layout.js';

// A value is cut where its content says, not at fixed offsets, so appending to a list or trimming it leaves
// most pieces as they were. The pieces' keys are grouped the same way, up to one root. Readers only follow
// keys, so these sizes can change without a new format.

/** A piece's bytes, or the keys of a node's parts. */
export type Content = Buffer | string[];

export interface Blob {
  readonly key: string;
  readonly content: Content;
  readonly parts: readonly Blob[];
}

/** Pieces average about 1 KiB. Those of a large value are 16 times that, to keep its reads few. */
const SMALL = { least: 512, most: 4096, bits: 9 };
const LARGE = { least: 8192, most: 32_768, bits: 13 };
const LARGE_VALUE_BYTES = 1024 * 1024;
const WINDOW_BYTES = 32;
const USUAL_PARTS = 8;
const MOST_PARTS = 32;

const GEAR = Int32Array.from({ length: 256 }, (_, byte) =>
  createHash('sha256').update(Uint8Array.of(byte)).digest().readInt32BE(),
);

export function keyOf(content: Content): string {
  const isNode = Array.isArray(content);
  const hash = createHash('sha256').update(isNode ? content.join(',') : content);
  return (isNode ? '+' : '') + hash.digest('base64url').slice(0, 32);
}

export function toStoredBytes(bytes: Buffer): Bytes {
  return isUtf8(bytes) ? { text: bytes.toString() } : { base64: bytes.toString('base64') };
}

export function fromStoredBytes(stored: Bytes): Buffer {
  return 'text' in stored ? Buffer.from(stored.text) : Buffer.from(stored.base64, 'base64');
}

export function toBlobRecord(content: Content): BlobRecord {
  return Array.isArray(content) ? { parts: content } : toStoredBytes(content);
}

function endOfPiece(bytes: Buffer, start: number, { least, most, bits }: typeof SMALL): number {
  const limit = Math.min(bytes.length, start + most);
  const earliest = start + least;
  let end = Math.min(limit, earliest - WINDOW_BYTES);
  for (let hash = 0; end < limit;) {
    hash = ((hash << 1) + (GEAR[bytes[end++] ?? 0] ?? 0)) | 0;
    if (end >= earliest && hash >>> (32 - bits) === 0) break;
  }
  // Whole characters keep a piece readable as text.
  for (let extra = 0; extra < 3 && ((bytes[end] ?? 0) & 0xc0) === 0x80; extra++) end += 1;
  return end;
}

function nodesOver(level: readonly Blob[]): Blob[] {
  const nodes: Blob[] = [];
  let parts: Blob[] = [];
  for (const [index, blob] of level.entries()) {
    parts.push(blob);
    const isBoundary = parts.length > 1 && blob.key.charCodeAt(1) % USUAL_PARTS === 0;
    if (!isBoundary && parts.length < MOST_PARTS && index < level.length - 1) continue;
    const content = parts.map(({ key }) => key);
    nodes.push(parts.length === 1 ? blob : { key: keyOf(content), content, parts });
    parts = [];
  }
  return nodes;
}

export function blobTree(bytes: Buffer): Blob {
  const sizes = bytes.length > LARGE_VALUE_BYTES ? LARGE : SMALL;
  let level: Blob[] = [];
  for (let start = 0; start < bytes.length;) {
    const content = bytes.subarray(start, (start = endOfPiece(bytes, start, sizes)));
    level.push({ key: keyOf(content), content, parts: [] });
  }
  while (level.length > 1) level = nodesOver(level);
  return level[0] ?? { key: keyOf(bytes), content: bytes, parts: [] };
}
