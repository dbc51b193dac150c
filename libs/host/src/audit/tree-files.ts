import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { EventLog } from '#log';
import { sha256Hex, verifySignature, type Signer } from '#protocol';
import { writeCacheFile } from '#runtime';
import { TILE_EVENTS, type Tiles } from './branch-tree.js';

/** No checkpoint begins like this, so neither signature can pass for the other. */
const statementOf = (stream: string, text: string): string => `ck.tree-file.v1 ${stream} ${sha256Hex(text)}`;

/**
 * A root is signed over these hashes without reading their events again. So each file is itself signed with
 * the checkpoint key, and whoever could forge one could as well sign the checkpoint.
 */
export class TreeFiles {
  constructor(
    private readonly folder: string,
    private readonly log: EventLog,
    private readonly signer: () => Signer,
  ) {}

  /** A file is used only if the key in use has signed it, and the log holds the event that it ends with. */
  async load(stream: string): Promise<Tiles | undefined> {
    const [text = '', signature = ''] = (await readFile(this.pathOf(stream), 'utf8')).split('\n');
    if (!verifySignature(this.signer().key, statementOf(stream, text), signature)) return undefined;
    const tiles = JSON.parse(text) as Tiles;
    const [last] = await this.log.read(stream, tiles.roots.length * TILE_EVENTS - 1, 1);
    return last && last.id === tiles.lastId ? tiles : undefined;
  }

  async save(stream: string, tiles: Tiles): Promise<void> {
    const text = JSON.stringify(tiles);
    await writeCacheFile(this.pathOf(stream), `${text}\n${this.signer().sign(statementOf(stream, text))}\n`);
  }

  private pathOf(stream: string): string {
    return join(this.folder, `${stream}.tree`);
  }
}
