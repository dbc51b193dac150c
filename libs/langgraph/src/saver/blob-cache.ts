import { LRUCache } from 'lru-cache';
import type { Content } from './blob-tree.js';

const CACHE_BYTES = 32 * 1024 * 1024;
const ENTRY_BYTES = 200;
const KEY_BYTES = 56;

/** Blobs by key. A key is its content's hash, so entries never go stale and threads can share them. */
export class BlobCache {
  private readonly contents = new LRUCache<string, Content>({
    maxSize: CACHE_BYTES,
    sizeCalculation: (content) => ENTRY_BYTES + content.length * (Array.isArray(content) ? KEY_BYTES : 1),
  });

  get(key: string): Content | undefined {
    return this.contents.get(key);
  }

  set(key: string, content: Content): void {
    // A piece is a window on a larger buffer, which it would keep alive.
    this.contents.set(key, Array.isArray(content) ? content : Buffer.from(new Uint8Array(content).buffer));
  }
}
