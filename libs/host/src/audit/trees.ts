import { LRUCache } from 'lru-cache';
import { branchStream } from '#kernel';
import type { EventLog } from '#log';
import type { Hash } from '#proofs';
import type { BranchName } from '#protocol';
import { BranchTree, TILE_EVENTS, type Leaf } from './branch-tree.js';
import type { TreeFiles } from './tree-files.js';

const MIB = 1024 * 1024;
const TREES_BYTES = 32 * MIB;
const RECENT_TILES = 512;
// Estimates of what each costs in memory.
const TREE_BYTES = 8 * 1024;
const TILE_BYTES = 200;
/** Fewer new tiles than this are quicker to hash again than to keep in a file. */
const SAVED_TILES = 8;

interface Entry {
  readonly tree: Promise<BranchTree>;
  saved: number;
  /** The largest size that was asked for or loaded. */
  size: number;
}

/** The branches' trees. Memory and files are both caches of the log. */
export class Trees {
  private readonly entries = new LRUCache<BranchName, Entry>({ maxSize: TREES_BYTES });
  private readonly recent = new LRUCache<Hash, Leaf[]>({ max: RECENT_TILES });

  constructor(
    private readonly log: EventLog,
    private readonly files: TreeFiles,
    private readonly onWarning?: (error: unknown) => void,
  ) {}

  /** The branch's tree, with at least its first `size` events. */
  async of(branch: BranchName, size: number): Promise<BranchTree> {
    const stream = branchStream(branch);
    const entry = this.entries.get(branch) ?? this.open(stream);
    this.keep(branch, entry, size);
    const tree = await entry.tree;
    this.keep(branch, entry, tree.size);
    await tree.growTo(size);
    const { tiles } = tree;
    // A file is written whole, so a long one waits for more new tiles.
    if (tiles.lastId && tiles.roots.length - entry.saved >= Math.max(SAVED_TILES, entry.saved / 100)) {
      entry.saved = tiles.roots.length;
      await this.files.save(stream, tiles).catch((error: unknown) => this.onWarning?.(error));
    }
    return tree;
  }

  private keep(branch: BranchName, entry: Entry, size: number): void {
    entry.size = Math.max(entry.size, size);
    // A tree larger than the budget must still stay, or each request would build it anew.
    const bytes = Math.min(TREES_BYTES / 2, TREE_BYTES + TILE_BYTES * Math.floor(entry.size / TILE_EVENTS));
    // The cache measures an entry only when it is new.
    this.entries.delete(branch);
    this.entries.set(branch, entry, { size: bytes });
  }

  private open(stream: string): Entry {
    const tree = this.files
      .load(stream)
      .catch(() => undefined)
      .then((tiles) => {
        entry.saved = tiles?.roots.length ?? 0;
        return new BranchTree(this.log, stream, this.recent, tiles);
      });
    const entry: Entry = { tree, saved: 0, size: 0 };
    return entry;
  }
}
