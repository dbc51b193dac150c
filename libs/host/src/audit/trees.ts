import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import { branchStream } from '#kernel';
import type { EventLog } from '#log';
import type { Hash } from '#proofs';
import { randomNonce, sha256Hex, type BranchName } from '#protocol';
import { BranchTree, TILE_EVENTS, type Leaf, type Tiles } from './branch-tree.js';

const MIB = 1024 * 1024;
const TREES_BYTES = 32 * MIB;
const RECENT_TILES = 512;
// Estimates of what each costs in memory.
const TREE_BYTES = 8 * 1024;
const TILE_BYTES = 200;
/** Fewer new tiles than this are quicker to hash again than to keep in a file. */
const SAVED_TILES = 32;

interface Entry {
  readonly tree: Promise<BranchTree>;
  saved: number;
}

/** The branches' trees, built when a proof is first asked for. Memory and files are both caches of the log. */
export class Trees {
  private readonly entries = new LRUCache<BranchName, Entry>({ maxSize: TREES_BYTES });
  private readonly recent = new LRUCache<Hash, Leaf[]>({ max: RECENT_TILES });

  constructor(
    private readonly log: EventLog,
    private readonly folder: string,
    private readonly onWarning?: (error: unknown) => void,
  ) {}

  /** The branch's tree, with at least its first `size` events. */
  async of(branch: BranchName, size: number): Promise<BranchTree> {
    const stream = branchStream(branch);
    const entry = this.entries.get(branch) ?? this.open(stream);
    // A tree larger than the budget must still stay, or each request would build it anew.
    const bytes = Math.min(TREES_BYTES / 2, TREE_BYTES + TILE_BYTES * Math.floor(size / TILE_EVENTS));
    this.entries.delete(branch);
    this.entries.set(branch, entry, { size: bytes });
    const tree = await entry.tree;
    await tree.growTo(size);
    const { tiles } = tree;
    if (tiles.roots.length - entry.saved >= Math.max(SAVED_TILES, entry.saved / 10)) {
      entry.saved = tiles.roots.length;
      await this.save(stream, tiles).catch((error: unknown) => this.onWarning?.(error));
    }
    return tree;
  }

  private open(stream: string): Entry {
    const tree = this.load(stream)
      .catch(() => undefined)
      .then((tiles) => {
        entry.saved = tiles?.roots.length ?? 0;
        return new BranchTree(this.log, stream, this.recent, tiles);
      });
    const entry: Entry = { tree, saved: 0 };
    return entry;
  }

  private pathOf(stream: string): string {
    return join(this.folder, `${stream}.tree`);
  }

  /** A file is used only if it is whole and the log holds the event that it ends with. */
  private async load(stream: string): Promise<Tiles | undefined> {
    const [text = '', checksum] = (await readFile(this.pathOf(stream), 'utf8')).split('\n');
    if (sha256Hex(text) !== checksum) return undefined;
    const tiles = JSON.parse(text) as Tiles;
    const [last] = await this.log.read(stream, tiles.roots.length * TILE_EVENTS - 1, 1);
    return last && last.id === tiles.lastId ? tiles : undefined;
  }

  private async save(stream: string, tiles: Tiles): Promise<void> {
    const text = JSON.stringify(tiles);
    const draft = `${this.pathOf(stream)}.${randomNonce()}.tmp`;
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    try {
      await writeFile(draft, `${text}\n${sha256Hex(text)}\n`, { mode: 0o600 });
      await rename(draft, this.pathOf(stream));
    } finally {
      await rm(draft, { force: true });
    }
  }
}
