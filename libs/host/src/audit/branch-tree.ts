import { setImmediate as breathe } from 'node:timers/promises';
import type { LRUCache } from 'lru-cache';
import { splitEvent } from '#kernel';
import { readStream, type EventLog, type StoredEvent } from '#log';
import { leafHash, middleOf, nodeHash, rootOf, type Hash, type Span } from '#proofs';
import { KernelError } from '#protocol';
import { requireIntact } from '#runtime';

/** Nodes of this many leaves and more stay in memory. Smaller ones are hashed again from the log. */
export const TILE_EVENTS = 64;
/** A skeleton is JCS, where `type` sorts last. */
const COMMIT_ENDING = Buffer.from('"type":"Commit"}');

export interface Leaf {
  readonly hash: Hash;
  readonly isCommit: boolean;
}

/** All that a tree needs of its full tiles. */
export interface Tiles {
  readonly roots: Hash[];
  /** How many commits there are up to the end of each tile. */
  readonly commits: number[];
  /** The log's id of the last event in the last tile, which ties all this to one history, unless it is a chunk. */
  readonly lastId?: string;
}

function leafOf(stored: StoredEvent): Leaf {
  const { line } = splitEvent(requireIntact(stored).data);
  return { hash: leafHash(line), isCommit: COMMIT_ENDING.equals(line.subarray(-COMMIT_ENDING.length)) };
}

const hashesOf = (leaves: readonly Leaf[]): Hash[] => leaves.map(({ hash }) => hash);
const commitsIn = (leaves: readonly Leaf[]): number => leaves.filter(({ isCommit }) => isCommit).length;

function changedUnderneath(): KernelError {
  return new KernelError(
    'DamagedStore',
    'The log no longer holds events that this process saw. If an older backup was restored on purpose, restart the kernel.',
  );
}

/** The RFC 9162 tree of one stream, over events that were read back from the log. */
export class BranchTree {
  /** Level 0 holds the tiles' roots, and each level above the full nodes of twice the width. */
  private readonly levels: Hash[][] = [];
  private readonly commits: number[] = [];
  private tail: Leaf[] = [];
  private lastId: string | undefined;
  private lastTileId: string | undefined;
  private growing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly log: EventLog,
    private readonly stream: string,
    /** The leaves of tiles that were used lately, by their root. */
    private readonly recent: LRUCache<Hash, Leaf[]>,
    start: Tiles = { roots: [], commits: [] },
  ) {
    start.roots.forEach((root, index) => this.addTile(root, start.commits[index] ?? 0));
    this.lastId = this.lastTileId = start.lastId;
  }

  get size(): number {
    return this.commits.length * TILE_EVENTS + this.tail.length;
  }

  get tiles(): Tiles {
    return { roots: this.levels[0] ?? [], commits: this.commits, lastId: this.lastTileId };
  }

  async growTo(size: number): Promise<void> {
    if (size <= this.size) return;
    const grown = this.growing.then(() => this.read(size));
    this.growing = grown.catch(() => undefined);
    await grown;
  }

  async hashes(spans: readonly Span[]): Promise<Hash[]> {
    const hashes: Hash[] = [];
    for (const span of spans) hashes.push(await this.hash(span));
    return hashes;
  }

  async hash([start, end]: Span): Promise<Hash> {
    const width = end - start;
    if (width < TILE_EVENTS) {
      const offset = start % TILE_EVENTS;
      const leaves = await this.leavesOf(Math.floor(start / TILE_EVENTS));
      return rootOf(hashesOf(leaves.slice(offset, offset + width)));
    }
    const kept = this.levels[Math.log2(width / TILE_EVENTS)]?.[start / width];
    if (kept !== undefined) return kept;
    const middle = middleOf([start, end]);
    return nodeHash(await this.hash([start, middle]), await this.hash([middle, end]));
  }

  /** How many of the first `size` events are commits. */
  async commitsWithin(size: number): Promise<number> {
    const [tile, rest] = [Math.floor(size / TILE_EVENTS), size % TILE_EVENTS];
    const before = this.commits[tile - 1] ?? 0;
    return rest === 0 ? before : before + commitsIn((await this.leavesOf(tile)).slice(0, rest));
  }

  /** Where the commit with this `seq` is, if the tree has it. */
  async revisionOf(seq: number): Promise<number | undefined> {
    let tile = 0;
    for (let end = this.commits.length; tile < end;) {
      const middle = Math.floor((tile + end) / 2);
      if ((this.commits[middle] ?? 0) > seq) end = middle;
      else tile = middle + 1;
    }
    let next = this.commits[tile - 1] ?? 0;
    const index = (await this.leavesOf(tile)).findIndex(({ isCommit }) => isCommit && next++ === seq);
    return index === -1 ? undefined : tile * TILE_EVENTS + index;
  }

  private async leavesOf(tile: number): Promise<readonly Leaf[]> {
    const root = this.levels[0]?.[tile];
    if (root === undefined) return this.tail;
    let leaves = this.recent.get(root);
    if (leaves) return leaves;
    leaves = (await this.log.read(this.stream, tile * TILE_EVENTS, TILE_EVENTS)).map(leafOf);
    if (rootOf(hashesOf(leaves)) !== root) throw changedUnderneath();
    this.recent.set(root, leaves);
    return leaves;
  }

  /** The last known event is read again, so that two histories are never joined into one tree. */
  private async read(size: number): Promise<void> {
    if (size <= this.size) return;
    for await (const stored of readStream(this.log, this.stream, Math.max(0, this.size - 1), size)) {
      if (stored.revision < this.size) {
        if (stored.id !== this.lastId) throw changedUnderneath();
        continue;
      }
      this.tail.push(leafOf(stored));
      this.lastId = stored.id;
      if (this.tail.length < TILE_EVENTS) continue;
      const root = rootOf(hashesOf(this.tail));
      this.addTile(root, (this.commits.at(-1) ?? 0) + commitsIn(this.tail));
      this.recent.set(root, this.tail);
      this.tail = [];
      // A chunk bears no time or signature, so another history could hold the same one in the same place.
      this.lastTileId = stored.type === 'Chunk' ? undefined : stored.id;
      // SQLite never waits, so a long first read would otherwise hold up every writer.
      await breathe();
    }
    if (this.size < size) throw changedUnderneath();
  }

  private addTile(root: Hash, commits: number): void {
    this.commits.push(commits);
    for (let level = 0, hash = root; ; level++) {
      const nodes = (this.levels[level] ??= []);
      if (nodes.push(hash) % 2 === 1) return;
      hash = nodeHash(nodes.at(-2) ?? '', hash);
    }
  }
}
